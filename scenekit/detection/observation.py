"""Stage 3: what stands above the floor, described so that it looks alike at any loudness.

An observation has four parts. *Shape* is the compressed spectrum. *Texture* is how much that
spectrum ripples, at four widths across the bands and four rates in time, in each zone of the range.
*Grain* is the same ripples over the whole range, on a logarithmic scale, which no change of pitch
or colour moves much. *Lines* are the sharp peaks that hold their pitch.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from scenekit.arrays import Floats, Mask
from scenekit.detection.context import Context
from scenekit.detection.spectrogram import Bands
from scenekit.detection.timing import STEP_FRAMES

DEPTH = 3e-4  # the floor is never further below the sound, so a very clean one looks like any other
MARGIN = 2  # what stands out has this many times the floor's power
ACTIVE = 0.25  # the activity at which a step has anything to name
SHAPE_POINTS = 48
TEXTURE_ZONES = 6
CONTRAST_ZONES = 12

# Across the bands, as parts of the range: the blurs whose differences are the ripples.
RIPPLE_BLURS = (0.004, 0.011, 0.027, 0.065)
RIPPLE_POINTS = (48, 32, 16, 12)
# What brings each ripple to the size of the shape. Rows are rates (fast to still), and columns
# are widths (fine to whole). The last entry would be the shape itself.
RIPPLE_GAINS = np.array([13, 19, 25, 10] * 3 + [7, 7, 7], np.float32)
RIPPLES = len(RIPPLE_GAINS)
LINE_POINTS = 96

_ENDS = np.cumsum([0, SHAPE_POINTS, RIPPLES * TEXTURE_ZONES, RIPPLES, LINE_POINTS]).tolist()
SHAPE, TEXTURE, GRAIN, LINES = (slice(*ends) for ends in pairwise(_ENDS))
FEATURES = _ENDS[-1]


class Observed(NamedTuple):
    observations: Floats  # (steps, frames, features)
    contrast: Floats  # (steps, zones): the log of power over floor, where it stands out
    envelope: Floats  # (steps, frames): amplitude over the floor's


def activity_of(contrast: Floats) -> Floats:
    """How much each step stands out. A root mean square, so that one pure tone counts too."""
    return np.asarray(np.sqrt(np.vecdot(contrast, contrast) / CONTRAST_ZONES))


class Observer:
    def __init__(self, bands: Bands) -> None:
        places = bands.places
        self._shape = 1.4 * _blurs(places, _spread(SHAPE_POINTS), 0.012)
        self._lines = 4 * np.subtract(
            *(_blurs(places, _spread(LINE_POINTS), w) for w in (0.004, 0.022))
        )
        self._zones = _zones(places, CONTRAST_ZONES) / STEP_FRAMES
        self._ripples, self._ripple_zones = _ripple_bank(places)
        self._context = Context(before=3, after=2)

    def push(self, power: Floats, floor: Floats, *, last: bool) -> Observed:
        power, floor = self._context.push(power, floor, last=last)
        steps, _, bands = power.shape
        level = power.reshape(steps, STEP_FRAMES * bands).sum(axis=1, keepdims=True) / STEP_FRAMES
        stops = _stops(level / floor.sum(axis=1, keepdims=True).clip(1e-13))
        floor = (floor + (level * (DEPTH / bands) + 1e-13))[:, None]

        smoothed = _mean_of(3, power.reshape(-1, bands)).reshape(power.shape)
        contrast = np.log(np.maximum(smoothed / (MARGIN * floor), 1))
        excess = np.maximum(power - MARGIN * floor, 0) / floor.sum(axis=2, keepdims=True)
        spectrum = (np.sqrt(np.sqrt(excess)) * np.minimum(1.5 * contrast, 1)).reshape(-1, bands)

        shape, lines = _mean_of(3, spectrum @ self._shape), _mean_of(7, spectrum @ self._lines)
        parts = [shape, *self._texture_and_grain(spectrum), np.maximum(lines, 0)]
        observations = np.concatenate(parts, axis=1).reshape(steps, STEP_FRAMES, FEATURES)
        centre = self._context.centre
        by_zone = np.sqrt(np.square(centre(contrast)).sum(axis=1) @ self._zones)
        return Observed(
            observations=centre(observations),
            contrast=by_zone * ~centre(stops),
            envelope=np.sqrt(centre(excess).sum(axis=2)),
        )

    def _texture_and_grain(self, spectrum: Floats) -> tuple[Floats, Floats]:
        ripples: Floats = spectrum @ self._ripples
        by_rate = []
        for reach in (1, 2, 4):
            slower = _halved(ripples, reach)
            by_rate.append(np.square(ripples - slower) @ self._ripple_zones)
            ripples = slower
        by_rate.append(np.square(ripples) @ self._ripple_zones)
        energy = _mean_of(7, np.concatenate(by_rate, axis=1))
        texture = np.sqrt(energy[:, :-TEXTURE_ZONES]) * (0.6 * RIPPLE_GAINS.repeat(TEXTURE_ZONES))

        by_zone = energy.reshape(len(energy), RIPPLES + 1, TEXTURE_ZONES)
        overall, whole = np.hsplit(np.einsum("trz->tr", by_zone) / TEXTURE_ZONES, [RIPPLES])
        grain = np.sqrt(whole) * np.log(overall * RIPPLE_GAINS**2 / (whole + 1e-4) + 0.03)
        return texture, grain


def _stops(levels: Floats) -> Mask:
    """Where a background is switched off. That spills into other bands, but is no new sound."""
    before, after = np.roll(levels, 2, axis=0), np.roll(levels, -2, axis=0)
    return (before > 1 / MARGIN) & (np.maximum(before, levels) < MARGIN) & (after < 0.1)


def feature_places() -> Floats:
    """Where in the range each feature lies. Grain and lines count as nowhere, which is NaN."""
    texture = np.tile(_spread(TEXTURE_ZONES), RIPPLES)
    return np.concatenate([_spread(SHAPE_POINTS), texture, np.full(RIPPLES + LINE_POINTS, np.nan)])


def _spread(count: int) -> Floats:
    return (np.arange(count) + 0.5) / count


def _blurs(places: Floats, centres: Floats, width: float) -> Floats:
    """A matrix (bands, centres) of Gaussian means."""
    distance = ((places[:, None] - centres) / width) ** 2 / 2
    distance -= distance.min(axis=0)  # a front end may have no band near a centre
    weights = np.exp(-np.minimum(distance, 9)) * (distance < 9)
    return np.asarray(weights / weights.sum(axis=0), np.float32)


def _zones(places: Floats, count: int) -> Floats:
    """A matrix (bands, count) that averages bands over equal, overlapping parts of the range."""
    nearness = np.maximum(1 - count * abs(places[:, None] - _spread(count)), 1e-6)
    return np.asarray(nearness / nearness.sum(axis=0), np.float32)


def _ripple_bank(places: Floats) -> tuple[Floats, Floats]:
    """Filters (bands, points) for every width, and a matrix that averages each width by zone."""
    filters, zones = [], np.zeros((sum(RIPPLE_POINTS), len(RIPPLE_POINTS), TEXTURE_ZONES), "f4")
    for width, (blur, count) in enumerate(zip(RIPPLE_BLURS, RIPPLE_POINTS, strict=True)):
        centres, start = _spread(count), sum(RIPPLE_POINTS[:width])
        filters.append(_blurs(places, centres, blur))
        if width + 1 < len(RIPPLE_BLURS):
            filters[-1] -= _blurs(places, centres, RIPPLE_BLURS[width + 1])
        zones[start : start + count, width] = _zones(centres, TEXTURE_ZONES)
    return np.hstack(filters), zones.reshape(len(zones), -1)


def _halved(frames: Floats, reach: int) -> Floats:
    """The frames without the faster half of their movement."""
    total = frames + frames
    total[reach:] += frames[:-reach]
    total[:-reach] += frames[reach:]
    total *= 0.25
    return total


def _mean_of(width: int, frames: Floats) -> Floats:
    """A centred moving mean. It is too low at both ends, which lie in the context."""
    total = frames.copy()
    for shift in range(1, width // 2 + 1):
        total[shift:] += frames[:-shift]
        total[:-shift] += frames[shift:]
    total *= 1 / width
    return total
