"""Where in a take the sound is, and what lies under it."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from scenekit.arrays import Floats, Mask

AUDIBLE = 0.01  # of the peak power: 20 dB down, it is not yet or no longer the sound
CLEAR = 24  # a peak this far above the quietest part shows that part to be background
CLEAR_IF_BARE = 3  # and this far, if a third of the take is that quiet
HOP_SECONDS = 0.032


class Extent(NamedTuple):
    seconds: float  # without the silence around the sound
    hertz: Floats
    spectrum: Floats  # the sound's power at each of those, without the background's


def extent(samples: Floats, rate: int) -> Extent:
    hop = round(rate * HOP_SECONDS)
    padded = np.pad(samples - samples.mean(), (hop, hop + -len(samples) % hop))
    frames = sliding_window_view(padded, 2 * hop)[::hop] * np.hanning(2 * hop).astype(np.float32)
    hertz = np.fft.rfftfreq(2 * hop, 1 / rate)
    weights = emphasis(hertz)
    power = np.square(abs(np.fft.rfft(frames))) * weights
    floor = background(power[1:-2])  # the frames at the ends are partly padding
    loud = sounding(power, floor)
    first, last = np.flatnonzero(loud)[[0, -1]].tolist()
    seconds = (min((last + 2) * hop, len(samples)) - max(0, first - 2) * hop) / rate
    return Extent(seconds, hertz, np.maximum(power[loud] - 2 * floor, 0).sum(axis=0) / weights)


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
    quiet = power[ranked[: 1 + len(ranked) * 15 // 100]].mean(axis=0)
    is_bare = levels[ranked[len(ranked) * 35 // 100]] < 1.4 * quiet.sum()
    is_clear = levels.max() > (CLEAR_IF_BARE if is_bare else CLEAR) * quiet.sum()
    return np.asarray(quiet * is_clear)


def sounding(power: Floats, floor: Floats) -> Mask:
    """Which rows of power (any, bands) hold the sound. The loudest always does."""
    levels = np.maximum(power - 2 * floor, 0).sum(axis=1)
    return np.asarray(levels >= np.clip(0.3 * floor.sum(), AUDIBLE * levels.max(), levels.max()))
