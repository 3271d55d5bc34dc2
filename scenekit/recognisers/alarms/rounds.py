"""Finding a pattern's rounds of beeps, at any one pitch."""

from typing import NamedTuple

import numpy as np

from scenekit.base.arrays import Floats, Indexes
from scenekit.recognisers.alarms.lines import BIN_HERTZ, FRAME_RATE, Lines, Strength
from scenekit.recognisers.alarms.patterns import Pattern

EDGE_FRAMES = 2  # between a silence and a beep, in which a frame holds some of both
HOPELESS = 0.7  # of the height and the contrast that are asked: a beep with less is not followed up
FILLED = 1 / 3  # of the contrast, which every silence must have, though another sound fills it
GAIN_CONTROL = 2  # by which a change of level is divided over seconds, as a camera's gain moves
FADING = 6  # decibels between the halves of a beep. A struck note fades, and a beep does not.
LEAST_SCORE = 0.3  # of a round. Talk and music have many with less, which would prolong an event.


class Round(NamedTuple):
    first: int  # frame
    end: int
    hertz: float
    level: float  # in decibels
    score: float


class RoundFinder:
    def __init__(self, pattern: Pattern) -> None:
        self._pattern = pattern
        self._on, self._off, self._before, self._after = (
            round(seconds * FRAME_RATE)
            for seconds in (pattern.sounding, pattern.silent, *pattern.alone)
        )
        periods = FRAME_RATE * np.array(pattern.periods)[:, None]
        self._offsets = np.rint(periods * np.arange(pattern.beeps + 1)).astype(np.intp)
        self.reach = int(self._offsets.max()) + self._after  # the frames that it looks ahead
        self._sought = 0  # the frames in which first beeps have been sought
        self._waiting: Indexes = np.zeros((0, 2), np.intp)  # the frame and the bin of each

    @property
    def decided(self) -> int:
        """The frame before which no further round will begin."""
        return int(self._waiting[:, 0].min(initial=self._sought))

    def push(self, lines: Lines) -> list[Round]:
        """The new rounds, in order. One round is found at several frames that lie side by side."""
        waiting = np.concatenate([self._waiting, self._first_beeps(lines)])
        is_due = waiting[:, 0] + self.reach <= lines.end
        self._waiting = waiting[~is_due]
        return self._rounds(lines, *waiting[is_due].T) if is_due.any() else []

    def _first_beeps(self, lines: Lines) -> Indexes:
        pattern, first = self._pattern, self._sought
        self._sought = max(first, lines.end - self._on + 1)
        lowest = round(pattern.lowest_hertz / BIN_HERTZ)
        rows = lines.between(first, lines.end)[..., lowest - 1 :]
        levels, heights = _sums(rows, self._on)[:, : self._sought - first] / self._on
        is_peak = (levels[:, 1:-1] > levels[:, :-2]) & (levels[:, 1:-1] >= levels[:, 2:])
        frames, bins = (is_peak & (heights[:, 1:-1] > HOPELESS * pattern.height)).nonzero()
        beep = Strength(levels[frames, bins + 1], heights[frames, bins + 1])
        frames, bins = frames + first, bins + lowest
        before = lines.mean(frames - self._off - EDGE_FRAMES, self._off, bins)
        return np.column_stack([frames, bins])[beep.over(before) > HOPELESS * pattern.contrast]

    def _rounds(self, lines: Lines, frames: Indexes, bins: Indexes) -> list[Round]:
        """Tries each period on each first beep, and the cheapest tests first."""
        pattern, on = self._pattern, self._on
        starts = (frames[:, None, None] + self._offsets).reshape(-1, pattern.beeps + 1)
        bins = bins.repeat(len(self._offsets))[:, None]
        for beep in range(1, pattern.beeps):
            height = lines.mean(starts[:, beep] + on // 2 - 1, min(on, 3), bins[:, 0]).height
            starts, bins = (each[height > pattern.height / 2] for each in (starts, bins))
        scores, beeps = self._regularity(lines, starts, bins)
        likely = np.flatnonzero(scores > LEAST_SCORE)
        starts, bins = starts[likely], bins[likely]
        beeps = Strength(beeps.level[likely], beeps.height[likely])
        scores = scores[likely] * self._solitude(lines, starts, bins, beeps)
        ends = starts[:, -2] + on + EDGE_FRAMES
        columns = starts[:, 0], ends, BIN_HERTZ * bins[:, 0], beeps.level[:, 0], scores
        rounds = map(Round._make, zip(*(each.tolist() for each in columns), strict=True))
        return [each for each in rounds if each.score > LEAST_SCORE]

    def _regularity(self, lines: Lines, starts: Indexes, bins: Indexes) -> tuple[Floats, Strength]:
        """How well each round's beeps are a device's, from 0 to 1, and their usual strength.

        ``starts`` (rounds, beeps + 1) are the frames of the beeps, and of one more after them.
        """
        pattern, half = self._pattern, self._on // 2
        frames, heights = lines.frames(starts[:, :-1], self._on, bins)
        levels, height = frames.mean(axis=2), heights.mean(axis=(1, 2))
        beeps = Strength(np.median(levels, axis=1, keepdims=True), height[:, None])
        contrasts = beeps.over(lines.mean(starts - self._off - EDGE_FRAMES // 2, self._off, bins))
        fading = np.median((frames[..., :half] - frames[..., -half:]).mean(axis=2), axis=1)
        flutter = np.median(frames.std(axis=2), axis=1)
        scores = _passes(
            height - pattern.height,
            contrasts.mean(axis=1) - pattern.contrast,
            contrasts.min(axis=1) - FILLED * pattern.contrast,
            pattern.uneven - np.ptp(levels, axis=1),
            FADING - abs(fading),
            10 * (1 - flutter / pattern.flutter),
        )
        return scores, beeps

    def _solitude(self, lines: Lines, starts: Indexes, bins: Indexes, beeps: Strength) -> Floats:
        """A lorry's or a microwave's beeps go on, and a tune returns to its note."""
        span = max(self._on // 2, 3)
        before = starts[:, :1] - np.arange(self._before, span + EDGE_FRAMES, -2)
        after = starts[:, -1:] + np.arange(0, self._after - span + 1, 2)
        around = lines.mean(np.hstack([before, after]), span, bins)
        under = np.maximum(
            (beeps.level - around.level) / GAIN_CONTROL, beeps.height - around.height
        )
        return _passes(under.min(axis=1) - self._pattern.apart)


def _sums(rows: Floats, count: int) -> Floats:
    """Of each ``count`` frames in a row, from (2, frames, bins)."""
    if count == 1:
        return rows
    halves = _sums(rows, count // 2)
    sums = halves[:, : -(count // 2)] + halves[:, count // 2 :]
    return np.asarray(sums[:, :-1] + rows[:, count - 1 :] if count % 2 else sums)


def _passes(*margins: Floats) -> Floats:
    """From 0 to 1. A test that is just passed halves it, and so do several near misses together."""
    return np.asarray(np.exp(-np.logaddexp(0, -np.stack(margins)).sum(axis=0)))
