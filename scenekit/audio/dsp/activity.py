"""Where in a take the sound is, and what lies under it."""

from typing import NamedTuple

import numpy as np

from scenekit.audio.dsp.frames import frames_of, hann, power_spectra
from scenekit.base.arrays import Floats, Mask

AUDIBLE = 0.01  # of the peak power: 20 dB down, it is not yet or no longer the sound
CLEAR = 24  # a peak this far above the quietest part shows that part to be background
CLEAR_IF_BARE = 3  # and this far, if a third of the take is that quiet
HOP_SECONDS = 0.032
LOWEST_HERTZ = 80  # that the model hears
HIGHEST_SHARE = 0.475  # of its sample rate, up to which it hears
QUIETEST_PERCENT = 15  # of a take, whose mean is its background
BARE_PERCENT = 35  # a take is largely bare if this much of it
BARE = 1.4  # stays within this many times the background's power
NOISE = 2  # times the background's power is taken off, since noise swings that far
STANDS_OUT = 8  # times its quiet level, which a band of steady noise does not reach
STIRRING = 0.3  # of the background's power: a row with less above that holds no sound
BAND_SLOPE = 0.03  # of an edge's frequency, over which a band fades, so that it does not ring
MEL_HERTZ = 700  # the mel scale is the logarithm of a frequency plus this
BAND_DEPTH = 0.007  # of its peak: an amplitude under that is noise or leakage, however wide
BEYOND_BAND = 0.01  # the share of a spectrum's amplitude that lies on either side of its band


class Extent(NamedTuple):
    seconds: float  # without the silence around the sound
    hertz: Floats
    spectrum: Floats  # the sound's power at each of those, without the background's


def extent(samples: Floats, rate: int) -> Extent:
    hop = round(rate * HOP_SECONDS)
    padded = np.pad(samples - samples.mean(), (hop, hop + -len(samples) % hop))
    hertz = np.fft.rfftfreq(2 * hop, 1 / rate)
    weights = emphasis(hertz)
    power = power_spectra(frames_of(padded, 2 * hop, hop), hann(2 * hop)) * weights
    floor = background(power[1:-2])  # the frames at the ends are partly padding
    loud = sounding(power, floor)
    first, last = np.flatnonzero(loud)[[0, -1]].tolist()
    seconds = (min((last + 2) * hop, len(samples)) - max(0, first - 2) * hop) / rate
    return Extent(seconds, hertz, np.maximum(power[loud].mean(axis=0) - NOISE * floor, 0) / weights)


def is_bare(samples: Floats, rate: int) -> bool:
    """Whether no third of an octave ever lies far above its quiet level, as in an empty room."""
    hop = round(rate * HOP_SECONDS)
    power = power_spectra(frames_of(samples, 2 * hop, hop), hann(2 * hop))
    edges = np.unique(np.geomspace(8, hop, 1 + round(3 * np.log2(max(2, hop / 8)))).round() // 8)
    bands = np.add.reduceat(power, 8 * edges[:-1].astype(int) if len(edges) > 1 else [0], axis=1)
    bands = bands[:-2] + bands[1:-1] + bands[2:] + 1e-6 * bands.mean()
    return bool((bands.max(axis=0) < STANDS_OUT * np.quantile(bands, 0.2, axis=0)).all())


def band_of(power: Floats, hertz: Floats, limits: tuple[float, float]) -> tuple[float, float]:
    """The band of a spectrum within some limits, with the lowest and the highest bin in full."""
    edges = np.interp(np.arange(len(hertz) + 1) - 0.5, np.arange(len(hertz)), hertz)
    is_inside = (edges[1:] > limits[0]) & (edges[:-1] < limits[1])
    sizes = np.sqrt(power, dtype=float) * is_inside
    totals = np.cumsum(np.maximum(sizes - BAND_DEPTH * sizes.max(), 1e-30) * is_inside)
    first, last = totals.searchsorted(totals[-1] * np.array([BEYOND_BAND, 1 - BEYOND_BAND]))
    low, high = edges[[first, last + 1]].clip(*limits).tolist()
    return round(low, 1), round(high, 1)


def is_rumble(power: Floats, hertz: Floats) -> bool:
    """Whether a spectrum lies below the model's band. A thump's does not: it has a click too."""
    loudness = power * emphasis(hertz)
    return bool(loudness[hertz < LOWEST_HERTZ].sum() > loudness.sum() / 2)


def within_band(samples: Floats, rate: int, band: tuple[float, float] | None) -> Floats:
    """Without what sounds outside the band."""
    if band is None:
        return samples
    from scipy.fft import irfft, next_fast_len, rfft, rfftfreq

    length = next_fast_len(len(samples) + min(len(samples), rate), real=True)
    gains = np.interp(
        rfftfreq(length, 1 / rate),
        np.repeat(band, 2) * (1 - BAND_SLOPE, 1, 1, 1 + BAND_SLOPE),
        (0, 1, 1, 0),
    )
    return np.asarray(
        irfft(rfft(samples, length) * gains.astype(np.float32), length)[: len(samples)]
    )


def emphasis(hertz: Floats) -> Floats:
    """Weights that rise with frequency, so that rumble does not count as loudness."""
    kilohertz = hertz.clip(1) / 1000
    return np.asarray(kilohertz**1.75 / (kilohertz + 0.3), np.float32)


def background(power: Floats) -> Floats:
    """The spectrum under power (any, bands), or zeros if the sound never leaves it bare."""
    levels = power.sum(axis=1)
    heard = np.flatnonzero(levels > 1e-9 * levels.max(initial=0))  # zeros are no background
    ranked = heard[np.argsort(levels[heard])]
    if len(ranked) < 4:
        return np.zeros(power.shape[1], np.float32)
    quiet = power[ranked[: 1 + len(ranked) * QUIETEST_PERCENT // 100]].mean(axis=0)
    is_level = levels[ranked[len(ranked) * BARE_PERCENT // 100]] < BARE * quiet.sum()
    is_clear = levels.max() > (CLEAR_IF_BARE if is_level else CLEAR) * quiet.sum()
    return np.asarray(quiet * is_clear)


def sounding(power: Floats, floor: Floats) -> Mask:
    """Which rows of power (any, bands) hold the sound. The loudest always does."""
    levels = np.maximum(power - NOISE * floor, 0).sum(axis=1)
    return np.asarray(
        levels >= np.clip(STIRRING * floor.sum(), AUDIBLE * levels.max(), levels.max())
    )
