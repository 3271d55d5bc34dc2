"""The one framed Fourier transform."""

from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import as_strided

from scenekit.base.arrays import Array, Floats


@lru_cache(16)
def hann(length: int) -> Floats:
    window = np.hanning(length + 1)[:-1].astype(np.float32)
    window.flags.writeable = False
    return window


def frames_of(samples: Floats, length: int, hop: int) -> Floats:
    """A view (..., any, length) of the frames that fit wholly into samples (..., any)."""
    if samples.shape[-1] < length:
        return np.zeros((*samples.shape[:-1], 0, length), samples.dtype)
    *lead, stride = samples.strides
    shape = *samples.shape[:-1], 1 + (samples.shape[-1] - length) // hop, length
    return as_strided(samples, shape, (*lead, hop * stride, stride), writeable=False)


def spectra(frames: Floats, window: Floats) -> Array:
    """Complex (..., length // 2 + 1) from frames (..., length)."""
    from scipy.fft import rfft

    return rfft(frames * window, overwrite_x=True)


def power_spectra(frames: Floats, window: Floats) -> Floats:
    power: Floats = np.abs(spectra(frames, window))
    power *= power
    return power
