"""The mel spectrogram."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

import scenekit
from scenekit_frontends.stft import HIGHEST_SHARE, LOWEST_HERTZ, Floats, hann, power_spectrum

BANDS = 96  # 3 to 6% apart above 500 Hz, which tells two beeps a semitone apart


def designed(sample_rate: int, frame_length: int) -> dict[str, Floats]:
    """Triangles that are evenly spaced on HTK's mel scale."""
    import librosa

    low, high = LOWEST_HERTZ, HIGHEST_SHARE * sample_rate / 2
    bank = librosa.filters.mel(
        sr=sample_rate, n_fft=frame_length, n_mels=BANDS, fmin=low, fmax=high, htk=True, norm=None
    )
    return {
        "frequencies": librosa.mel_frequencies(BANDS + 2, fmin=low, fmax=high, htk=True)[1:-1],
        "window": hann(frame_length),
        "bank": np.ascontiguousarray(bank.T),
    }


class Mel(scenekit.FrontEnd):
    """96 mel bands."""

    name = "mel"

    def design(self, sample_rate: int, frame_length: int) -> dict[str, Floats]:
        # librosa takes seconds to import, so what it gives at the usual rate lies beside this file.
        if (stored := Path(__file__).with_name(f"mel-{sample_rate}-{frame_length}.npz")).exists():
            with np.load(stored) as arrays:
                return dict(arrays)
        return designed(sample_rate, frame_length)

    def transform(self, frames: Floats, design: Mapping[str, Floats]) -> Floats:
        return power_spectrum(frames, design["window"]) @ design["bank"]
