"""The short-time Fourier transform."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

import scenekit

Floats: TypeAlias = NDArray[np.floating[Any]]

LOWEST_HERTZ = 80  # below this are rumble, mains hum and any DC offset
HIGHEST_SHARE = 0.95  # of half the sample rate; above this, resamplers and codecs roll off


def hann(length: int) -> Floats:
    return np.hanning(length + 1)[:-1].astype(np.float32)


def power_spectrum(frames: Floats, window: Floats) -> Floats:
    from scipy.fft import rfft

    power: Floats = np.abs(rfft(frames * window, overwrite_x=True))
    power *= power
    return power


class STFT(scenekit.FrontEnd):
    """Plain frames: finer in pitch than mel, and slower."""

    name = "stft"

    def design(self, sample_rate: int, frame_length: int) -> dict[str, Floats]:
        hertz = np.fft.rfftfreq(frame_length, 1 / sample_rate)
        bins = np.flatnonzero((hertz >= LOWEST_HERTZ) & (hertz <= HIGHEST_SHARE * sample_rate / 2))
        return {
            "frequencies": hertz[bins],
            "window": hann(frame_length),
            "bins": bins[[0, -1]] * 1.0,
        }

    def transform(self, frames: Floats, design: Mapping[str, Floats]) -> Floats:
        first, last = design["bins"].astype(int)
        return power_spectrum(frames, design["window"])[:, first : last + 1]
