"""A taught steady sound is known by its own moments, whether or not it ever rose above the floor.

Loudness aside, a moment must have the take's shape and flutter, and above all its fine lines: many
noises share a shape, and few share the resonances of one tap.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from scenekit.base.arrays import Floats, Indexes
from scenekit.engine.spectrogram import BANDS
from scenekit.engine.timing import STEP_FRAMES
from scenekit.recognisers.home.floor import OPENING_STEPS, STRONG, UPDATE_STEPS
from scenekit.recognisers.home.network.readout import LAG_STEPS
from scenekit.recognisers.normal.moments import (
    FLUTTER,
    FLUTTER_BANDS,
    LEVELS,
    LINES,
    SIZE,
    moments_over,
)

SAME = 1.6  # the mismatch up to which two moments are of one sound
NEARLY = 3  # and up to which they might be, but for a line
FLUTTER_WORTH = 2  # decibels of level that weigh as much as one of flutter
FAINTEST_DECIBELS = -18  # against the take. A room's own hiss has many a tap's shape.
LINE_DECIBELS = 6  # a line that is so high in all of its moments must be there,
LINE_SHARE = 0.35  # with this share of its height
LINE_MOMENTS = 5  # fewer, which overlap, cannot show that a line holds its pitch
PAUSE = 0.1  # of its power: a step with less is a pause, and a steady sound has none
SCORES = (0.99, 0.7)  # with no mismatch, and with the most
RUN_SECONDS = 2  # for which a finding must hold, except at the opening


@dataclass(frozen=True, kw_only=True)
class SteadySounds:
    """Moments of the steady sounds, and of their rivals: what is heard when they are not."""

    moments: Floats  # (M, SIZE)
    shares: Floats  # (M, BANDS) of the power that is the sound's own; zeros mark a rival
    sounds: Indexes  # (M,): the place of each one's sound among the names; -1 is a rival to all


class Finding(NamedTuple):
    sound: int
    score: float  # zero says that it is not there
    own: Floats  # (BANDS,): its power


class Steady:
    def __init__(self, taught: SteadySounds) -> None:
        self._power: Floats = np.zeros((0, STEP_FRAMES, BANDS), np.float32)
        self._first = 0  # the step of its first row
        self._scored = 0
        self.adopt(taught)

    def adopt(self, taught: SteadySounds) -> None:
        self._taught = taught
        self._is_rival = ~taught.shares.any(axis=1)
        self._runs: Counter[tuple[int, bool]] = Counter()  # the seconds for which each has held
        power = 10 ** (taught.moments[:, LEVELS].astype(float) / 10)
        weights = np.minimum(power / power.mean(axis=1, keepdims=True), STRONG)
        self._weights = weights / weights.sum(axis=1, keepdims=True)

    def push(self, power: Floats, scored: int) -> dict[int, list[Finding]]:
        """What is found once a second, by its place among the ``scored`` steps that are new.

        Power (steps, frames, BANDS) runs ahead of those.
        """
        power = np.concatenate([self._power, power])
        due = range(-self._scored % UPDATE_STEPS, scored, UPDATE_STEPS)
        starts = {step: self._start(self._scored + step) - self._first for step in due}
        starts = {step: n for step, n in starts.items() if n + OPENING_STEPS <= len(power)}
        findings = {}
        if starts and not self._is_rival.all():
            stretches = np.stack([power[n : n + OPENING_STEPS] for n in starts.values()])
            heard = moments_over(stretches).astype(float)
            every = (
                starts,
                np.einsum("msfb->msb", stretches) / STEP_FRAMES,
                heard,
                *self._mismatches(heard),
            )
            for step, *judged in zip(*every, strict=True):
                findings[step] = self._lasting(self._findings(*judged), self._scored + step == 0)
        self._scored += scored
        gone = min(self._start(self._scored) - self._first, len(power))
        self._power, self._first = power[gone:], self._first + gone
        return findings

    @staticmethod
    def _start(step: int) -> int:
        """Of the stretch around a step, which ends where the readout's look ahead does."""
        return max(0, step + LAG_STEPS - OPENING_STEPS)

    def _mismatches(self, heard: Floats) -> tuple[Floats, Floats]:
        """Of moments (any, SIZE) against the taught ones, and their gains in dB. Both (any, M)."""
        taught, weights = self._taught.moments.astype(float), self._weights

        def mean_square(part: slice, weights: Floats) -> Floats:
            some, others = heard[:, part], taught[:, part]
            squares = some**2 @ weights.T + np.vecdot(weights, others**2)
            return np.asarray(squares - 2 * some @ (weights * others).T)

        gains = heard[:, LEVELS] @ weights.T - np.vecdot(weights, taught[:, LEVELS])
        shape = mean_square(LEVELS, weights) - gains**2
        flutter = mean_square(FLUTTER, weights.reshape(len(weights), -1, FLUTTER_BANDS).sum(axis=2))
        sizes = heard[:, LINES] ** 2 @ weights.T * np.vecdot(weights, taught[:, LINES] ** 2)
        likeness = heard[:, LINES] @ (weights * taught[:, LINES]).T / np.sqrt(sizes + 1e-9)
        mismatches = np.sqrt(np.maximum(shape + FLUTTER_WORTH**2 * flutter, 0)) * (1 - likeness)
        return np.where(gains > FAINTEST_DECIBELS, mismatches, np.inf), gains

    def _findings(
        self, steps: Floats, heard: Floats, mismatches: Floats, gains: Floats
    ) -> list[Finding]:
        taught, findings = self._taught, []
        for sound in set(taught.sounds[~self._is_rival & (mismatches < NEARLY)].tolist()):
            is_its = ~self._is_rival & (taught.sounds == sound)
            best = np.where(is_its, mismatches, np.inf).argmin()
            lines = taught.moments[is_its, LINES].min(axis=0) * (self._weights[best] > 0.5 / BANDS)
            there = np.pad(heard[LINES], 1)  # or in the next band, since a motor's pitch wanders
            there = np.max([there[:-2], there[1:-1], there[2:]], axis=0)
            is_missing = (lines > LINE_DECIBELS) & (there < LINE_SHARE * lines)
            lacks_line = is_missing.any() and np.count_nonzero(is_its) >= LINE_MOMENTS
            is_rival = self._is_rival & np.isin(taught.sounds, (sound, -1))
            is_denied = lacks_line or mismatches[is_rival].min(initial=np.inf) < mismatches[best]
            is_best = mismatches[best] <= mismatches[~self._is_rival].min()
            level = np.minimum(taught.moments[best, LEVELS] + gains[best], heard[LEVELS])
            own = taught.shares[best] * 10 ** (level / 10)
            # Quick beeps pass for a steady sound, and slow ones at their pitch have the same lines.
            has_pause = (steps @ own).min() < PAUSE * (own @ own)
            if is_denied or (is_best and mismatches[best] < SAME and not has_pause):
                score = 0 if is_denied else np.interp(mismatches[best], (0, SAME), SCORES)
                findings.append(Finding(sound, float(score), own))
        return findings

    def _lasting(self, findings: list[Finding], is_opening: bool) -> list[Finding]:
        keys = [(finding.sound, finding.score > 0) for finding in findings]
        self._runs = Counter({key: self._runs[key] + 1 for key in keys})
        pairs = zip(findings, keys, strict=True)
        return [found for found, key in pairs if is_opening or self._runs[key] >= RUN_SECONDS]


def steady_sounds(takes: Mapping[int, list[Floats]]) -> SteadySounds:
    """From each take's moments with their shares (any, SIZE + BANDS), by its sound's place."""
    every = [rows for own in takes.values() for rows in own]
    joined = np.concatenate([np.zeros((0, SIZE + BANDS)), *every], dtype=np.float32)
    sounds = np.repeat(np.array(list(takes), np.intp), [sum(map(len, o)) for o in takes.values()])
    return SteadySounds(moments=joined[:, :SIZE], shares=joined[:, SIZE:], sounds=sounds)
