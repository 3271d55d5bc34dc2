"""What stands out in some levels: each rise and fall of the power in some band."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from scenekit.base.arrays import Floats, Indexes, Mask, Records
from scenekit.recognisers.calls.picture import background
from scenekit.surveys.levels import OCTAVE_BINS, Level, Wide

BAND_OCTAVES = 2  # one begins at each octave, so any call that spans an octave lies within one
NARROW_OCTAVES = 0.5  # and in these, a faint whistle is not lost among the noise beside it
NARROW_SECONDS = 0.01  # the least step at which they are used
NARROW_DECIBELS = 6  # which they gain on a whistle. That is taken off again.
ROWS = (5.5, 22)  # the shortest and the longest that a level reports; the others have the rest
BLUR_ROWS = 1  # by which the frames and the smoothing move each edge outwards
TOP_ROWS = 3  # on either side, that a peak beats
REACH_ROWS = 32  # on either side, within which the power must fall again
LEAST_DECIBELS = 5  # by which it must
NOISE_PEAK = 5  # standard deviations, which an hour of noise seldom reaches
EDGE_DECIBELS = 18  # under its peak, a call ends
EDGE_SHARE = 0.65  # or else at this share of the way down to what lies around it
SAME = 0.35  # of their union: two spans that share more are one thing
RIPPLE = 0.6  # of a longer finding's decibels: what has less within it is a part of it
GOES_ON = 0.5  # of the power around a peak's pitch, that is still there at its edge if it glides
WHISTLE_BINS, PURE = 3, 0.9  # so few bins hold this share of the power of what glides
MOST_PEAKS = 500  # of a level, that are looked at
MOST_FINDINGS = 400  # in a stretch
# A busy place has hundreds of faint scraps for each call, and they would make the largest groups.
CLEAR_DECIBELS = 15
MOST_FAINT = 10  # a finding that is not clear must be among so many clearest of its length

PEAK = np.dtype(
    [
        ("onset", "f8"),
        ("offset", "f8"),
        ("hertz", "f4"),  # the middle of its band
        ("decibels", "f4"),  # above its surroundings
        ("total", "f4"),  # likewise, with its width and length, so that a whole beats its parts
        ("is_passing", "?"),  # whether it ends only because its sound glides on into the next band
    ]
)


def standing_out(levels: Sequence[Level]) -> Records:
    """Records of ``PEAK``. If there are too many, each length keeps its clearest."""
    each = (_clearest(_peaks(level))[:MOST_PEAKS] for level in levels)
    peaks = np.concatenate([np.zeros(0, PEAK), *each])
    peaks = _clearest(_distinct(peaks[np.argsort(-peaks["total"], kind="stable")]))
    peaks = peaks[~_are_ripples(peaks)]
    octaves = np.log2(peaks["offset"] - peaks["onset"]).round()
    turns = np.zeros(len(peaks))
    for octave in np.unique(octaves):
        turns[octaves == octave] = np.arange((octaves == octave).sum())
    kept = np.flatnonzero((turns < MOST_FAINT) | (peaks["decibels"] >= CLEAR_DECIBELS))
    return peaks[kept[np.argsort(turns[kept], kind="stable")[:MOST_FINDINGS]]]


def _clearest(peaks: Records) -> Records:
    return peaks[np.argsort(-peaks["decibels"], kind="stable")]


def _distinct(peaks: Records) -> Records:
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


def _are_ripples(peaks: Records) -> Mask:
    """Whether each lies within a longer one: much clearer at much the same pitch, or its glide."""
    onsets, offsets, hertz, decibels, _, is_passing = (peaks[f].copy() for f in PEAK.names or ())
    seconds = offsets - onsets
    middles = (onsets + seconds / 2)[:, None]
    inner, outer = np.nonzero((onsets < middles) & (middles < offsets))
    is_near = abs(np.log2(hertz[inner] / hertz[outer])) <= BAND_OCTAVES / 2
    is_less = is_near & (decibels[inner] < RIPPLE * decibels[outer])
    is_part = (seconds[inner] < seconds[outer]) & (is_less | is_passing[inner])
    return np.isin(np.arange(len(peaks)), inner[is_part])


def _peaks(level: Level) -> Records:
    scale = level.scale
    shares, middles, widths, handicaps = _bands(scale)
    courses = (shares / level.quiet) @ level.power.T  # (bands, rows)
    courses[:, 1:-1] += courses[:, :-2] + courses[:, 2:]
    courses[:, [0, -1]] *= 3
    usual = np.maximum(3, background(courses.T, 0))[:, None]
    # Power over n degrees of freedom has a cube root that scatters by 1 / 3√n.
    noise = (1 + NOISE_PEAK / 3 / np.sqrt(0.5 + 2 * scale.step * widths)) ** 3
    least = np.maximum(noise, 10 ** (LEAST_DECIBELS / 10))[:, None] * usual
    bands, rows = _tops(courses, least.astype(np.float32))

    steps = np.arange(REACH_ROWS + 1)
    beside = (rows[:, None] + [[steps], [-steps]]).clip(0, courses.shape[1] - 1)
    sides = courses.take(beside + courses.shape[1] * bands[:, None])
    sides = 10 * np.log10(np.maximum(sides, usual[bands]))
    (after, before), heights = _reaches(sides[..., :1] - sides)
    fits = (ROWS[0] <= before + after) & (before + after <= ROWS[1])
    lengths = scale.step * np.maximum(before + after, 1)
    peaks = np.zeros(len(rows), PEAK)
    peaks["onset"] = scale.seconds(rows + 0.5 - before)
    peaks["offset"] = scale.seconds(rows + 0.5 + after)
    peaks["hertz"] = middles[bands]
    peaks["decibels"] = heights - handicaps[bands]
    peaks["total"] = heights + 10 * np.log10(widths[bands] * np.sqrt(lengths))
    kept = fits & (heights >= LEAST_DECIBELS) & (peaks["decibels"] > 0)
    places = (rows + np.array([0 * rows, after + 1, -before - 1]).round().astype(int))[:, kept]
    peaks["is_passing"][kept] = _goes_on(level, shares[bands[kept]] > 0, places)
    return np.asarray(peaks[kept])


def _goes_on(level: Level, is_own: Mask, rows: Indexes) -> Mask:
    """``is_own`` (any, bins) are some peaks' bands, and ``rows`` (3, any) their tops and edges."""
    power = level.power.take(rows, axis=0, mode="clip") * np.diff(level.scale.edges)
    middles = (is_own * np.arange(is_own.shape[1])).sum(axis=1) / is_own.sum(axis=1)
    is_near = is_own | (abs(np.arange(is_own.shape[1]) - middles[:, None]) < OCTAVE_BINS)
    top, *edges = (power * is_near).sum(axis=2)
    quiet = is_near @ (level.quiet * np.diff(level.scale.edges))
    is_clear = top > 10 ** (CLEAR_DECIBELS / 10) * quiet
    is_whistle = np.sort(power[0] * is_near)[:, -WHISTLE_BINS:].sum(axis=1) > PURE * top
    return np.asarray(is_clear & is_whistle & (np.maximum(*edges) > GOES_ON * top))


@lru_cache(128)
def _bands(scale: Wide) -> tuple[Floats, Floats, Floats, Floats]:
    """Each bin's share in each band (bands, bins), and each band's middle, width and handicap."""
    edges = scale.edges
    octaves = np.log2(edges[1:] + edges[:-1]) - 1
    kinds = [
        (BAND_OCTAVES, 0),
        *[(NARROW_OCTAVES, NARROW_DECIBELS)] * (scale.step >= NARROW_SECONDS),
    ]
    middles, spans, handicaps = np.transpose(
        [
            (middle, span, handicap)
            for span, handicap in kinds
            for middle in np.arange(octaves[0].round(), octaves[-1], span / 2)
        ]
    )
    parts = (abs(octaves - middles[:, None]) <= spans[:, None] / 2) * np.diff(edges)
    widths = parts.sum(axis=1)
    own = widths > 0
    shares = (parts[own] / widths[own, None]).astype(np.float32)
    return shares, 2 ** middles[own], widths[own], handicaps[own]


def _tops(courses: Floats, least: Floats) -> tuple[Indexes, Indexes]:
    """The band and the row of each peak that beats its neighbours, and what noise would reach."""
    rows = courses.shape[1]
    inner = courses[:, TOP_ROWS:-TOP_ROWS]
    is_top = inner > least
    for step in range(1, TOP_ROWS + 1):
        is_top &= inner > courses[:, TOP_ROWS - step : rows - TOP_ROWS - step]
        is_top &= inner >= courses[:, TOP_ROWS + step : rows - TOP_ROWS + step]
    bands, places = np.divmod(np.flatnonzero(is_top), inner.shape[1])
    return bands, places + TOP_ROWS


def _reaches(falls: Floats) -> tuple[Floats, Floats]:
    """The rows (2, any) to each peak's edges, and how far it stands above its surroundings.

    ``falls`` (2, any, steps) are the decibels by which it exceeds each row on either side.
    """
    falls[np.logical_or.accumulate(falls < 0, axis=2)] = 0  # from a higher peak on
    heights = falls.max(axis=2).min(axis=0)
    depths = np.minimum(EDGE_DECIBELS, EDGE_SHARE * heights)
    past = np.maximum((falls >= depths[:, None]).argmax(axis=2), 1)
    above, below = (np.take_along_axis(falls, past[..., None] - n, 2)[..., 0] for n in (1, 0))
    crossings = past - (below - depths) / np.maximum(below - above, 1e-6)
    return crossings - BLUR_ROWS * depths / EDGE_DECIBELS, heights
