"""Reading a take: the sound without the silence around it or the noise under it, and its nature."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import soxr
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import irfft, rfft

from scenekit.arrays import Floats
from scenekit.detection.floor import OPENING_STEPS
from scenekit.detection.spectrogram import Bands, emphasis
from scenekit.detection.timing import FRAME_SPAN_SECONDS, STEP_FRAMES

AUDIBLE = 0.01  # of the peak power: 20 dB down, it is not yet or no longer the sound
CLEAR = 24  # a peak this far above the quietest part shows that part to be background
CLEAR_IF_BARE = 3  # and this far, if a third of the take is that quiet
SPECTRA_PER_TAKE = 12


def isolate(samples: Floats, rate: int, target_rate: int) -> Floats:
    """The sound alone, at the target rate."""
    samples = soxr.resample(samples - samples.mean(), rate, target_rate)
    hop = round(target_rate * FRAME_SPAN_SECONDS / 2)
    window = np.sqrt(np.hanning(2 * hop + 1)[:-1]).astype(np.float32)
    spectra = _spectra(samples, window)
    power, weights = abs(spectra) ** 2, emphasis(np.fft.rfftfreq(2 * hop, 1 / target_rate))
    power = np.maximum(power - 2 * _background(power[1:-2], weights), 0)
    frames = irfft(spectra * np.sqrt(power) / (abs(spectra) + 1e-20)) * window
    clean = (frames[:-1, hop:] + frames[1:, :hop]).ravel()[: len(samples)]
    level = power @ weights
    first, last = np.flatnonzero(level >= AUDIBLE * level.max())[[0, -1]]
    return np.asarray(clean[max(0, first - 2) * hop : (last + 2) * hop], np.float32)


def freedom(takes: Sequence[Floats], rate: int) -> float:
    """How freely a sound may vary: 0 for a machine's exact tones, 1 for a bark or a knock.

    An exact sound has its power in lines so sharp that a 4% change of pitch misses them. They
    hold still, as no voice does, and are the same in every take.
    """
    window = np.hanning(4 * round(rate * FRAME_SPAN_SECONDS / 2)).astype(np.float32)
    weights = emphasis(np.fft.rfftfreq(len(window), 1 / rate))
    powers = [abs(_spectra(take[: 10 * rate], window)) ** 2 * weights for take in takes[:10]]
    spectra, bins = [power.mean(axis=0) for power in powers], np.arange(len(weights))
    blur = [
        max(_cosine(s, np.interp(bins * r, bins, s)) for r in (1.03, 1.04, 1.05)) for s in spectra
    ]
    agreement = [_cosine(a, b) for a, b in combinations(spectra, 2)] or [1]
    by_blur = np.interp(np.mean(blur), (0.2, 0.5), (0, 1))
    by_wobble = np.interp(np.median([_wobble(power) for power in powers]), (0.001, 0.003), (0, 1))
    return float(max(by_blur, by_wobble, np.interp(np.median(agreement), (0.2, 0.5), (1, 0))))


def _wobble(power: Floats) -> float:
    """The typical change of the strongest line's pitch from frame to frame, within a note."""
    power = power[power.max(axis=1) >= 0.2 * power.max()]
    peaks = power[:, 1:-1].argmax(axis=1) + 1
    below, top, above = (
        np.log(power[np.arange(len(power)), peaks + i] + 1e-30) for i in (-1, 0, 1)
    )
    pitch = peaks + np.clip(0.5 * (above - below) / (2 * top - below - above + 1e-9), -0.5, 0.5)
    changes = abs(np.diff(np.log(pitch)))
    return float(np.median(within)) if len(within := changes[changes < 0.05]) else 0.0


def lasting_spectra(takes: Sequence[Floats], bands: Bands) -> Floats:
    """Mean spectra (any, bands) of the stretches in which takes sound without a pause."""
    found = [np.zeros((0, len(bands.frequencies)), np.float32)]
    for take in takes:
        power = bands.power(take)
        length = min(len(power), OPENING_STEPS * STEP_FRAMES)
        if length >= OPENING_STEPS * STEP_FRAMES // 2:
            stride = max(length // 4, len(power) // SPECTRA_PER_TAKE)
            stretches = sliding_window_view(power, length, axis=0)[::stride]
            levels = stretches.sum(axis=1)
            full = np.quantile(levels, 0.1, axis=1) > 0.1 * levels.mean(axis=1)
            found.append(stretches[full].mean(axis=2))
    return np.vstack(found)


def _spectra(
    samples: Floats, window: Floats
) -> np.ndarray[tuple[int, ...], np.dtype[np.complex64]]:
    hop = len(window) // 2
    padded = np.pad(samples, (hop, hop + -len(samples) % hop))
    return np.asarray(rfft(sliding_window_view(padded, 2 * hop)[::hop] * window))


def _background(power: Floats, weights: Floats) -> Floats | float:
    """The spectrum under the sound, or zero if the sound never leaves it bare."""
    level = power @ weights
    power, level = power[level > 0], level[level > 0]  # padding with zeros is no background
    if len(level) < 8:
        return 0.0
    quiet = level <= np.quantile(level, 0.15)
    is_bare = np.quantile(level, 0.35) < 1.4 * level[quiet].mean()
    ratio = np.convolve(level, np.ones(3) / 3).max() / level[quiet].mean()
    return power[quiet].mean(axis=0) if ratio > (CLEAR_IF_BARE if is_bare else CLEAR) else 0.0


def _cosine(a: Floats, b: Floats) -> float:
    a, b = a.astype(float), b.astype(float)
    return float(a @ b / (np.linalg.norm(a) * np.linalg.norm(b) + 1e-300))
