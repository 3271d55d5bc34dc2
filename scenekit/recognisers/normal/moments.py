"""Moments: two seconds of sound as it is, with no floor taken off. One begins every second."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from scenekit.base.arrays import Floats
from scenekit.engine.spectrogram import BANDS
from scenekit.engine.timing import STEP_SECONDS

SECOND_STEPS = round(1 / STEP_SECONDS)
FEWEST_STEPS = 9  # a clip of one second has this many, and is one moment
FLUTTER_BANDS = 4  # that share one figure of flutter, since a single band always flickers
LINE_BANDS = 4  # on either side of a band, above whose median a line stands
SIZE = 2 * BANDS + BANDS // FLUTTER_BANDS
LEVELS = slice(0, BANDS)  # a moment's three parts, all in decibels
LINES = slice(BANDS, 2 * BANDS)
FLUTTER = slice(2 * BANDS, SIZE)
QUIETEST = 1e-12  # a power far under that of 16-bit dither
DEEPEST = 1e-6  # of a frame's mean power: what lies further down is a codec's or a resampler's


def decibels(power: Floats) -> Floats:
    """Of power (..., BANDS)."""
    least = power @ np.full(BANDS, DEEPEST / BANDS, np.float32) + QUIETEST
    return np.asarray(np.log(power + least[..., None]) * (10 / math.log(10)))  # log10 is slower


def by_second(power: Floats) -> Floats:
    """Mean level and mean power (seconds, 2, BANDS), from power (steps, frames, BANDS).

    What is left over after the last whole second is passed over, unless it is all there is.
    """
    steps = min(SECOND_STEPS, len(power))
    if steps < FEWEST_STEPS:
        return np.zeros((0, 2, BANDS), np.float32)
    return _means(power[: len(power) // steps * steps].reshape(-1, steps, *power.shape[1:]))


def moments_of(seconds: Floats) -> Floats:
    """(seconds - 1, SIZE) from what ``by_second`` gives. A lone second is one moment too."""
    return _moments((seconds[:-1] + seconds[1:]) / 2 if len(seconds) > 1 else seconds)


def moments_over(stretches: Floats) -> Floats:
    """(any, SIZE) from power (any, steps, frames, BANDS) of another length than two seconds."""
    return _moments(_means(stretches))


def _means(stretches: Floats) -> Floats:
    frames = stretches.reshape(len(stretches), -1, BANDS)
    shares = np.full(frames.shape[1], 1 / frames.shape[1], np.float32)
    return np.stack([shares @ decibels(frames), shares @ frames], axis=1)


def _moments(pairs: Floats) -> Floats:
    """From the mean level and the mean power (any, 2, BANDS).

    Lines hold still while a machine's loudness wanders, so a whine shows best among them.
    A band's flutter is how far its mean power lies above its mean level. Noise has about 1 dB of
    it, a tone none, and knocking much more.
    """
    levels = pairs[:, 0]
    flutter = decibels(pairs[:, 1]) - levels
    grouped = flutter.reshape(len(pairs), BANDS // FLUTTER_BANDS, FLUTTER_BANDS).mean(axis=2)
    return np.hstack([levels, lines_of(levels), grouped])


def lines_of(levels: Floats) -> Floats:
    """How far each of the levels (any, BANDS) lies above its neighbours'."""
    padded = np.pad(levels, ((0, 0), (LINE_BANDS, LINE_BANDS)), mode="reflect")
    around = sliding_window_view(padded, 2 * LINE_BANDS + 1, axis=1)
    return np.asarray(levels - np.sort(around, axis=2)[..., LINE_BANDS])


def squared_distances(some: Floats, others: Floats) -> Floats:
    """(len(some), len(others)) between rows. In doubles, as large squares nearly cancel."""
    some, others = some.astype(float), others.astype(float)
    squares = np.vecdot(some, some)[:, None] + np.vecdot(others, others)
    return np.asarray(np.maximum(squares - 2 * some @ others.T, 0))
