"""The recogniser of the standard alarms. It takes on no taught sound."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from scenekit.base.arrays import Floats
from scenekit.dictionary.contents import Take
from scenekit.engine.cache import Arrays
from scenekit.engine.context import Band, Bundled, Report
from scenekit.engine.timing import STEP_SECONDS
from scenekit.plugin.interfaces import Solver
from scenekit.plugin.recognising import Chunk
from scenekit.recognisers.alarms.lines import BIN_HERTZ, BINS, FRAME_RATE, Lines
from scenekit.recognisers.alarms.patterns import CHIRP, CHIRP_SECONDS, PATTERNS, Pattern
from scenekit.recognisers.alarms.rounds import Round, RoundFinder

STEP_FRAMES = round(STEP_SECONDS * FRAME_RATE)
ECHO_STEPS = 3  # after a round, which count as part of it
SAME_HERTZ = 50  # between two rounds of one device
SAME_FRAMES = FRAME_RATE  # between two findings of one round
TIMER_FRAMES = 15  # by which two intervals of one timer may differ
TIMER_DECIBELS = 6  # and its chirps, since the alarm and the microphone stay where they are
SURE = 0.5  # the score of a round that is reported at the usual sensitivity
DOUBTED = 0.3  # of its score that a lone round keeps, at a pitch that was marked wrong


class _Alarm(NamedTuple):
    pattern: Pattern
    doubted: Floats  # the pitches of the rounds in its counter-examples


class Alarms(Bundled):
    """Smoke and CO alarms and their low-battery chirp, by their standard patterns."""

    name = "alarms"
    common = {kind: pattern.description for kind, pattern in PATTERNS.items()}  # noqa: RUF012
    is_late = True

    def takes_on(self, examples: Sequence[Take]) -> bool:
        return False

    def derive(self, take: Take) -> Arrays:
        if take.role != "counter-example":
            return {}
        samples, rate = take.decoded()
        finders = [RoundFinder(pattern) for pattern in PATTERNS.values()]
        lines = Lines(rate)
        lines.push(samples, last=True)
        lines.add_silence(max(finder.reach for finder in finders))
        pitches = {r.hertz for finder in finders for r in finder.push(lines)}
        return {"pitches": np.array(sorted(pitches))}

    def prepare(self, derived: Mapping[Take, Arrays], solver: Solver) -> None:
        self._alarms = {}
        for name in self.context.sounds_of(self):
            wrong = (derived[t]["pitches"] for t in self.context.takes_of(name, "counter-example"))
            self._alarms[name] = _Alarm(self._pattern(name), np.concatenate([[], *wrong]))
        self.pauses = {name: alarm.pattern.pause for name, alarm in self._alarms.items()}

    def stream(self, sample_rate: int) -> "_Stream":
        return _Stream(self._alarms, sample_rate)

    def extents(self) -> Mapping[str, Band]:
        top = round(BINS * BIN_HERTZ, -2)
        return {n: (self._pattern(n).lowest_hertz, top) for n in self.context.sounds_of(self)}

    def _pattern(self, name: str) -> Pattern:
        return PATTERNS[self.context.dictionary.common[name]]


class _Stream:
    """Each step gets the score of the best round that covers it, once no other can."""

    def __init__(self, alarms: Mapping[str, _Alarm], sample_rate: int) -> None:
        self._names = list(alarms)
        self._lines = Lines(sample_rate)
        self._finders = [RoundFinder(alarm.pattern) for alarm in alarms.values()]
        self._histories = [_History(alarm) for alarm in alarms.values()]
        self._scores: Floats = np.zeros((len(alarms), 0), np.float32)
        self._step = 0  # of the first of those

    def __call__(self, chunk: Chunk) -> Report:
        self._lines.push(chunk.samples, last=chunk.is_last)
        heard = max(0, self._lines.end) // STEP_FRAMES - self._step
        if chunk.is_last:
            self._lines.add_silence(max(finder.reach for finder in self._finders))
        scores = np.pad(self._scores, ((0, 0), (0, heard - self._scores.shape[1])))
        for row, finder, history in zip(scores, self._finders, self._histories, strict=True):
            for first, end, *_, score in history.judged(finder.push(self._lines)):
                first, end = (frame // STEP_FRAMES - self._step for frame in (first, end))
                row[first : end + ECHO_STEPS] = np.maximum(row[first : end + ECHO_STEPS], score)
        decided = min(finder.decided for finder in self._finders)
        self._lines.forget(decided)
        ready = heard if chunk.is_last else decided // STEP_FRAMES - self._step
        self._scores, self._step = scores[:, ready:], self._step + ready
        return Report(scores=dict(zip(self._names, scores[:, :ready], strict=True)))


class _History:
    """One alarm's recent rounds. A chirp counts only if it recurs, and so does a doubted round."""

    def __init__(self, alarm: _Alarm) -> None:
        self._pattern, self._doubted = alarm
        self._rounds: list[Round] = []

    def judged(self, rounds: list[Round]) -> Iterator[Round]:
        for new in rounds:
            oldest = new.first - FRAME_RATE * self._pattern.pause
            self._rounds = [old for old in self._rounds if old.first > oldest]
            same = [old for old in self._rounds if abs(old.hertz - new.hertz) < SAME_HERTZ]
            earlier = [old for old in same if old.first < new.first - SAME_FRAMES]
            if self._is_stray(new, same):
                continue
            if len(earlier) == len(same):
                self._rounds.append(new)
            elif new.level > same[-1].level:  # the same round, found a frame nearer to its middle
                self._rounds[self._rounds.index(same[-1])] = new
            is_doubted = bool((abs(self._doubted - new.hertz) < SAME_HERTZ).any())
            if self._pattern != CHIRP:
                yield new._replace(score=DOUBTED * new.score) if is_doubted and not earlier else new
            elif not is_doubted and _is_regular([*earlier[-2:], new]):
                yield new

    def _is_stray(self, new: Round, same: list[Round]) -> bool:
        """Whether it is a weak round at another pitch than an alarm that it would prolong."""
        is_sounding = self._pattern != CHIRP and any(old.score > SURE for old in self._rounds)
        return is_sounding and new.score <= SURE and not same


def _is_regular(chirps: list[Round]) -> bool:
    """Whether these are three chirps of one timer."""
    intervals, (least, most) = np.diff([chirp.first for chirp in chirps]), CHIRP_SECONDS
    is_usual = (intervals > least * FRAME_RATE) & (intervals < most * FRAME_RATE)
    is_even = np.ptp([chirp.level for chirp in chirps]) < TIMER_DECIBELS
    return bool(is_usual.sum() == 2 and np.ptp(intervals) < TIMER_FRAMES and is_even)
