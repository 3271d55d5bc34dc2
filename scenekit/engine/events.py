"""Scores are cut into events, with hysteresis."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import count

import numpy as np

from scenekit.base.arrays import Floats
from scenekit.engine.detector import Detector
from scenekit.engine.timing import STEP_SECONDS
from scenekit.events import EVERYDAY_LABELS, NOVEL_LABEL, Event, Kind

SENSITIVITIES = (0, 0.5, 1)
THRESHOLDS = (1, 0.5, 0.05)  # the score that starts an event at each; the first is out of reach
CONTINUE = 0.2  # the share of that which keeps it going
PAUSE_STEPS = 7  # a longer pause ends it
PAUSE_SHARE = 0.15  # or one of this share of its length: a dip does not end what has long gone on
LONG_PAUSE_STEPS = 30  # at most
SCORED_STEPS = 3  # an event's score is its best mean over this many, so that no blip starts one
EVERYDAY_START = 0.8
EVERYDAY_PAUSE_STEPS = 30  # a breath between sentences, or a rest, is no end


@dataclass(frozen=True)
class Column:
    kind: Kind
    label: str
    threshold: float
    pause_steps: int = PAUSE_STEPS
    delay: float = 0  # the seconds by which its scores come late


@dataclass
class _Candidate:
    column: Column
    first: int
    last: int = 0
    score: float = 0
    id: int | None = None  # given when it is announced
    _latest: list[float] = field(default_factory=list)

    @property
    def over(self) -> int:
        """The step by which it has ended, unless it is extended."""
        earned = min(round(PAUSE_SHARE * (self.last - self.first)), LONG_PAUSE_STEPS)
        return self.last + max(self.column.pause_steps, earned) + 2

    def extend(self, step: int, score: float) -> None:
        self.last, self._latest = step, [*self._latest[1 - SCORED_STEPS :], score]
        self.score = max(self.score, sum(self._latest) / SCORED_STEPS)


def threshold_for(sensitivity: float) -> float:
    """The score that an event must pass."""
    return float(np.interp(sensitivity, SENSITIVITIES, THRESHOLDS))


def sensitivity_for(threshold: float) -> float:
    return round(float(np.interp(threshold, THRESHOLDS[::-1], SENSITIVITIES[::-1])), 3)


def columns(detector: Detector) -> list[Column]:
    *known, novel = map(threshold_for, detector.sensitivities)
    start = EVERYDAY_START if detector.everyday else np.inf
    pause = max(PAUSE_STEPS, round(detector.merge / STEP_SECONDS))
    return [
        *(Column("known", *pair, pause) for pair in zip(detector.names, known, strict=True)),
        Column("novel", NOVEL_LABEL, novel, delay=detector.novelty_delay),
        *(Column("everyday", label, start, EVERYDAY_PAUSE_STEPS) for label in EVERYDAY_LABELS),
    ]


class Events:
    def __init__(
        self, columns: Sequence[Column], start: float = 0, ids: Iterator[int] | None = None
    ) -> None:
        self._columns, self._start, self._ids = columns, start, ids or count(1)
        self._open: dict[int, _Candidate] = {}  # by the column's place
        self._steps = 0

    def push(self, scores: Floats, *, last: bool) -> list[Event]:
        """The events that scores (steps, columns) start or end, in the order of those decisions."""
        events: list[Event] = []
        previous = -1
        rows, places = np.nonzero(scores > [CONTINUE * c.threshold for c in self._columns])
        lit = self._steps + rows, places, scores[rows, places]
        for step, place, score in zip(*(part.tolist() for part in lit), strict=True):
            if step != previous:
                events += self._end_by(previous := step)
            if place not in self._open:
                self._open[place] = _Candidate(self._columns[place], step)
            candidate = self._open[place]
            candidate.extend(step, score)
            if candidate.id is None and candidate.score > candidate.column.threshold:
                candidate.id = next(self._ids)
                events.append(self._event(candidate, ended=False))
        self._steps += len(scores)
        return events + self._end_by(np.inf if last else self._steps)

    @property
    def lasted(self) -> dict[int, float]:
        """The seconds for which each open event has been heard, by its id."""
        return {c.id: (c.last + 1 - c.first) * STEP_SECONDS for c in self._open.values() if c.id}

    def rearrange(self, columns: Sequence[Column]) -> list[Event]:
        """The sounds or their thresholds have changed. Gives the ends of those that are gone."""
        places = {(column.kind, column.label): place for place, column in enumerate(columns)}
        candidates, self._open, self._columns, ended = self._open.values(), {}, columns, []
        for candidate in candidates:
            place = places.get((candidate.column.kind, candidate.column.label))
            if place is not None:
                self._open[place], candidate.column = candidate, columns[place]
            elif candidate.id:
                ended.append(self._event(candidate, ended=True))
        return ended

    def _end_by(self, step: float) -> list[Event]:
        over = [(c.over, place) for place, c in self._open.items() if c.over <= step]
        if not over:
            return []
        ended = [self._open.pop(place) for _, place in sorted(over)]
        return [self._event(candidate, ended=True) for candidate in ended if candidate.id]

    def _event(self, candidate: _Candidate, *, ended: bool) -> Event:
        start = self._start - candidate.column.delay
        return Event(
            id=candidate.id or 0,
            kind=candidate.column.kind,
            label=candidate.column.label,
            onset=abs(round(start + candidate.first * STEP_SECONDS, 2)),
            offset=round(start + (candidate.last + 1) * STEP_SECONDS, 2) if ended else None,
            score=round(candidate.score, 2),
        )
