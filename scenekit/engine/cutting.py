"""Scores are cut into events, with hysteresis."""

import sys
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from scenekit.base.arrays import Floats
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


class Label(NamedTuple):
    """With its kind, since a taught sound may be called "music"."""

    kind: Kind
    name: str


NOVELTY = Label("novel", NOVEL_LABEL)


class Track(NamedTuple):
    """One label's next scores."""

    first: int  # the step of the first
    scores: Floats

    @property
    def end(self) -> int:
        return self.first + len(self.scores)


class Rule(NamedTuple):
    threshold: float
    pause_steps: int


@dataclass
class _Candidate:
    rule: Rule
    first: int
    last: int = 0
    score: float = 0
    id: int | None = None  # given when it is announced
    _latest: list[float] = field(default_factory=list)

    @property
    def over(self) -> int:
        """The step by which it has ended, unless it is extended."""
        earned = min(round(PAUSE_SHARE * (self.last - self.first)), LONG_PAUSE_STEPS)
        return self.last + max(self.rule.pause_steps, earned) + 2

    def extend(self, step: int, score: float) -> None:
        self.last, self._latest = step, [*self._latest[1 - SCORED_STEPS :], score]
        self.score = max(self.score, sum(self._latest) / SCORED_STEPS)


def threshold_for(sensitivity: float) -> float:
    """The score that an event must pass."""
    return float(np.interp(sensitivity, SENSITIVITIES, THRESHOLDS))


def sensitivity_for(threshold: float) -> float:
    return round(float(np.interp(threshold, THRESHOLDS[::-1], SENSITIVITIES[::-1])), 3)


def rules_for(
    sounds: Mapping[str, float], novel: float, everyday: float, pauses: Mapping[str, float]
) -> dict[Label, Rule]:
    """From the thresholds, and the seconds over which each sound's events are joined."""
    steps = {name: max(PAUSE_STEPS, round(pause / STEP_SECONDS)) for name, pause in pauses.items()}
    return {
        **{Label("known", name): Rule(least, steps[name]) for name, least in sounds.items()},
        NOVELTY: Rule(novel, PAUSE_STEPS),
        **{Label("everyday", n): Rule(everyday, EVERYDAY_PAUSE_STEPS) for n in EVERYDAY_LABELS},
    }


class Cutter:
    def __init__(self, start: float, ids: Iterator[int]) -> None:
        self._start = start
        self._ids = ids
        self._rules: Mapping[Label, Rule] = {}
        self._places: dict[Label, int] = {}  # which order what happens in one step
        self._open: dict[Label, _Candidate] = {}
        self._scored: dict[Label, int] = {}  # the steps so far

    def follow(self, rules: Mapping[Label, Rule]) -> list[Event]:
        """Cut by these rules from now on. Gives the ends of the labels that are gone."""
        self._rules = rules
        self._places = {label: place for place, label in enumerate(rules)}
        ended = self._end([label for label in self._open if label not in rules])
        for label, candidate in self._open.items():
            candidate.rule = rules[label]
        return ended

    def push(self, tracks: Mapping[Label, Track], *, last: bool) -> list[Event]:
        """The events that the scores start or end, in the order of those decisions."""
        lit = []
        for label, (first, scores) in tracks.items():
            self._scored[label] = first + len(scores)
            [steps] = (scores > CONTINUE * self._rules[label].threshold).nonzero()
            pairs = zip(steps.tolist(), scores[steps].tolist(), strict=True)
            lit += [(first + step, self._places[label], label, score) for step, score in pairs]
        events: list[Event] = []
        for step, _, label, score in sorted(lit):
            events += self._end_by(step)
            if label not in self._open:
                self._open[label] = _Candidate(self._rules[label], step)
            candidate = self._open[label]
            candidate.extend(step, score)
            if candidate.id is None and candidate.score > candidate.rule.threshold:
                candidate.id = next(self._ids)
                events.append(self._event(label, candidate, ended=False))
        if last:
            self._scored = dict.fromkeys(self._open, sys.maxsize)
        return events + self._end_by(sys.maxsize)

    @property
    def lasted(self) -> dict[int, float]:
        """The seconds for which each open event has been heard, by its id."""
        return {c.id: (c.last + 1 - c.first) * STEP_SECONDS for c in self._open.values() if c.id}

    def _end_by(self, step: int) -> list[Event]:
        over = [
            (candidate.over, self._places[label], label)
            for label, candidate in self._open.items()
            if candidate.over <= min(step, self._scored[label])
        ]
        return self._end([label for *_, label in sorted(over)]) if over else []

    def _end(self, labels: list[Label]) -> list[Event]:
        ended = [(label, self._open.pop(label)) for label in labels]
        return [self._event(label, c, ended=True) for label, c in ended if c.id]

    def _event(self, label: Label, candidate: _Candidate, *, ended: bool) -> Event:
        return Event(
            id=candidate.id or 0,
            kind=label.kind,
            label=label.name,
            onset=round(self._start + candidate.first * STEP_SECONDS, 2),
            offset=round(self._start + (candidate.last + 1) * STEP_SECONDS, 2) if ended else None,
            score=round(candidate.score, 2),
        )
