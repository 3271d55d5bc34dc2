"""The one framed Fourier transform."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from scenekit.base.arrays import Array, Floats


def hann(length: int) -> Floats:
    return np.hanning(length + 1)[:-1].astype(np.float32)


def frames_of(samples: Floats, length: int, hop: int) -> Floats:
    """A view (..., any, length) of the frames that fit wholly into samples (..., any)."""
    if samples.shape[-1] < length:
        return np.zeros((*samples.shape[:-1], 0, length), samples.dtype)
    return sliding_window_view(samples, length, axis=-1)[..., ::hop, :]


def spectra(frames: Floats, window: Floats) -> Array:
    """Complex (..., length // 2 + 1) from frames (..., length)."""
    from scipy.fft import rfft

    return rfft(frames * window, overwrite_x=True)


def power_spectra(frames: Floats, window: Floats) -> Floats:
    power: Floats = np.abs(spectra(frames, window))
    power *= power
    return power
