"""The mel spectrogram."""

from collections.abc import Mapping

import numpy as np

import scenekit
from scenekit_frontends.stft import HIGHEST_SHARE, LOWEST_HERTZ, Floats, hann, power_spectrum

BANDS = 96  # 3 to 6% apart above 500 Hz, which tells two beeps a semitone apart


class Mel(scenekit.FrontEnd):
    """96 mel bands."""

    name = "mel"

    def design(self, sample_rate: int, frame_length: int) -> dict[str, Floats]:
        # The corners of the triangles are evenly spaced in log(700 + f), which is HTK's mel scale.
        low, high = LOWEST_HERTZ, HIGHEST_SHARE * sample_rate / 2
        corners = np.geomspace(700 + low, 700 + high, BANDS + 2) - 700
        hertz = np.fft.rfftfreq(frame_length, 1 / sample_rate)
        bank = [np.interp(hertz, corners[band : band + 3], (0, 1, 0)) for band in range(BANDS)]
        return {
            "frequencies": corners[1:-1],
            "window": hann(frame_length),
            "bank": np.stack(bank, axis=1).astype(np.float32),
        }

    def transform(self, frames: Floats, design: Mapping[str, Floats]) -> Floats:
        return power_spectrum(frames, design["window"]) @ design["bank"]
