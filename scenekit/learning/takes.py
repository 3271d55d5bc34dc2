"""Getting the sound out of a take: without the silence around it or the noise under it."""

import numpy as np
import soxr
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import irfft, rfft

from scenekit.arrays import Floats
from scenekit.detection.timing import FRAME_SPAN_SECONDS

AUDIBLE = 0.01  # of the peak power: what is more than 20 dB down is not yet, or no longer, the sound
CLEAR = 8  # a peak this far above the quietest part shows that part to be background


def isolate(samples: Floats, rate: int, target_rate: int) -> Floats:
    """The sound alone, at the target rate."""
    samples = soxr.resample(samples - samples.mean(), rate, target_rate)
    hop = round(target_rate * FRAME_SPAN_SECONDS / 2)
    window = np.sqrt(np.hanning(2 * hop + 1)[:-1]).astype(np.float32)
    padded = np.pad(samples, (hop, hop + -len(samples) % hop))
    spectra = rfft(sliding_window_view(padded, 2 * hop)[::hop] * window)
    power = abs(spectra) ** 2
    hertz = np.fft.rfftfreq(2 * hop, 1 / target_rate)
    weights = hertz**1.75 / (hertz + 300)
    noise = _noise(power[1:-2], weights)
    power = np.maximum(power - 2 * noise, 0)
    frames = irfft(spectra * np.sqrt(power) / (abs(spectra) + 1e-20)) * window
    clean = (frames[:-1, hop:] + frames[1:, :hop]).ravel()[: len(samples)]
    level = power @ weights
    first, last = np.flatnonzero(level >= AUDIBLE * level.max())[[0, -1]]
    return np.asarray(clean[max(0, first - 2) * hop : (last + 2) * hop], np.float32)


def _noise(power: Floats, weights: Floats) -> Floats | float:
    """The spectrum of the take's background, or zero if the sound never leaves it bare."""
    level = power @ weights
    power, level = power[level > 0], level[level > 0]  # padding with zeros is no background
    if len(level) < 8:
        return 0.0
    quiet = level <= np.quantile(level, 0.15)
    return power[quiet].mean(axis=0) if level.max() > 30 * level[quiet].mean() else 0.0
