"""What stands out in some levels: each rise and fall of the power in some band."""

from collections.abc import Iterator, Sequence

import numpy as np

from scenekit.base.arrays import Floats, Indexes, Mask
from scenekit.engine.survey.levels import Level

BAND_OCTAVES = 2  # one begins at each octave, so any call that spans an octave lies within one
NARROW_OCTAVES = 0.5  # and in these, a faint whistle is not lost among the noise beside it
NARROW_SECONDS = 0.01  # the least step at which they are used
NARROW_DECIBELS = 6  # which they gain on a whistle. That is taken off, so that whole calls win.
ROWS = (5.5, 22)  # the shortest and the longest that a level reports; the others have the rest
BLUR_ROWS = 1  # by which the frames and the smoothing move each edge outwards
REACH_ROWS = 32  # on either side, within which the power must fall again
LEAST_DECIBELS = 5  # by which it must
NOISE_PEAK = 5  # standard deviations, which an hour of noise seldom reaches
EDGE_DECIBELS = 18  # under its peak, a call ends
EDGE_SHARE = 0.65  # or else at this share of the way down to what lies around it
SAME = 0.35  # of their union: two spans that share more are one thing
RIPPLE = 0.6  # of a longer finding's decibels: what has less within it is a part of it
MOST_PEAKS = 500  # of a level, that are looked at
MOST_FINDINGS = 400  # in a stretch

PEAK = np.dtype([("onset", "f8"), ("offset", "f8"), ("hertz", "f4"), ("decibels", "f4")])


def standing_out(levels: Sequence[Level]) -> Floats:
    """Records of ``PEAK``. If there are too many, each length keeps its clearest."""
    each = [np.concatenate([np.zeros(0, PEAK), *_peaks(level)]) for level in levels]
    peaks = np.concatenate([np.zeros(0, PEAK), *(_clearest(own)[:MOST_PEAKS] for own in each)])
    peaks = _distinct(_clearest(peaks))
    peaks = peaks[~_are_ripples(peaks)]
    octaves = np.log2(peaks["offset"] - peaks["onset"]).round()
    turns = np.zeros(len(peaks))
    for octave in np.unique(octaves):
        turns[octaves == octave] = np.arange((octaves == octave).sum())
    return peaks[np.argsort(turns, kind="stable")[:MOST_FINDINGS]]


def _clearest(peaks: Floats) -> Floats:
    return peaks[np.argsort(-peaks["decibels"], kind="stable")]


def _distinct(peaks: Floats) -> Floats:
    """A call shows in several bands and levels. The first of them stays."""
    onsets, offsets = peaks["onset"].copy(), peaks["offset"].copy()
    is_left = np.ones(len(peaks), bool)
    for n in range(len(peaks)):
        if is_left[n]:
            later = slice(n + 1, None)
            shared = np.minimum(offsets[later], offsets[n]) - np.maximum(onsets[later], onsets[n])
            union = np.maximum(offsets[later], offsets[n]) - np.minimum(onsets[later], onsets[n])
            is_left[later] &= shared < SAME * union
    return peaks[is_left]


def _are_ripples(peaks: Floats) -> Mask:
    """Whether each lies within a longer and much clearer one, at much the same pitch."""
    onsets, offsets, hertz, decibels = (peaks[field].copy() for field in PEAK.names or ())
    seconds = offsets - onsets
    middles = (onsets + seconds / 2)[:, None]
    inner, outer = np.nonzero((onsets < middles) & (middles < offsets))
    is_near = abs(np.log2(hertz[inner] / hertz[outer])) <= BAND_OCTAVES / 2
    is_less = (seconds[inner] < seconds[outer]) & (decibels[inner] < RIPPLE * decibels[outer])
    return np.isin(np.arange(len(peaks)), inner[is_near & is_less])


def _peaks(level: Level) -> Iterator[Floats]:
    yield from _peaks_in_bands(level, BAND_OCTAVES)
    if level.scale.step >= NARROW_SECONDS:
        for peaks in _peaks_in_bands(level, NARROW_OCTAVES):
            peaks["decibels"] -= NARROW_DECIBELS
            yield peaks[peaks["decibels"] > 0]


def _peaks_in_bands(level: Level, octaves: float) -> Iterator[Floats]:
    scale, edges = level.scale, level.scale.edges
    hertz, widths = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
    middles = 2 ** np.arange(np.round(np.log2(hertz[0])), np.log2(hertz[-1]), octaves / 2)
    bands = (abs(np.log2(hertz / middles[:, None])) <= octaves / 2) * widths
    middles, bands = middles[bands.any(axis=1)], bands[bands.any(axis=1)]
    weights = bands / bands.sum(axis=1, keepdims=True) / level.quiet
    courses = weights.astype(np.float32) @ level.power.T
    courses[:, 1:-1] = (courses[:, :-2] + courses[:, 1:-1] + courses[:, 2:]) / 3
    for middle, width, course in zip(middles, bands.sum(axis=1), courses, strict=True):
        # Power over n degrees of freedom has a cube root that scatters by 1 / 3√n.
        noise = (1 + NOISE_PEAK / 3 / np.sqrt(0.5 + 2 * scale.step * width)) ** 3
        usual = max(1, np.quantile(course[:: 1 + len(course) // 500], 0.3))
        if course.max() > noise * usual:
            first, last, decibels = _spans(10 * np.log10(np.maximum(course / usual, 1)), noise)
            peaks = np.zeros(len(first), PEAK)
            peaks["onset"], peaks["offset"] = scale.seconds(first), scale.seconds(last)
            peaks["hertz"], peaks["decibels"] = middle, decibels
            yield peaks


def _spans(decibels: Floats, noise: float) -> tuple[Floats, Floats, Floats]:
    """The rows at which each peak begins and ends, and how far it stands above its surroundings."""
    inner = decibels[1:-1]
    is_top = (inner > 10 * np.log10(noise)) & (inner > decibels[:-2]) & (inner >= decibels[2:])
    tops = 1 + np.flatnonzero(is_top)
    steps = np.arange(REACH_ROWS + 1)
    sides = decibels.take(tops[:, None] + [[steps], [-steps]], mode="clip")  # (2, tops, steps)
    falls = decibels[tops, None] - sides
    falls[np.logical_or.accumulate(falls < 0, axis=2)] = 0  # from a higher peak on
    heights = falls.max(axis=2, initial=0).min(axis=0)
    is_clear = heights >= LEAST_DECIBELS
    tops, falls, heights = tops[is_clear], falls[:, is_clear], heights[is_clear]
    depths = np.minimum(EDGE_DECIBELS, EDGE_SHARE * heights)
    after, before = _crossings(falls, depths) - BLUR_ROWS * depths / EDGE_DECIBELS
    fits = (ROWS[0] <= before + after) & (before + after <= ROWS[1])
    return (tops + 0.5 - before)[fits], (tops + 0.5 + after)[fits], heights[fits]


def _crossings(falls: Floats, depths: Floats) -> Floats:
    """The steps after which falls (2, any, steps) first reach their depths (any,)."""
    past: Indexes = (falls >= depths[:, None]).argmax(axis=2)
    above, below = (np.take_along_axis(falls, past[..., None] - n, 2)[..., 0] for n in (1, 0))
    return np.asarray(past - (below - depths) / (below - above))
