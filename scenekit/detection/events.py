"""Stage 8: chances are cut into events, with hysteresis."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np

from scenekit.arrays import Floats
from scenekit.detection.timing import STEP_SECONDS
from scenekit.events import NOVEL_LABEL, Event

START = 0.45  # the chance that starts an event at the usual sensitivity
CONTINUE = 0.5  # the share of that which keeps it going
PAUSE_STEPS = 7  # a longer pause ends it
SHORTEST_STEPS = 2
AUDIBLE = 0.35  # the activity of a step that counts
PROMINENT = 0.8  # the activity that an event must reach


@dataclass
class _Candidate:
    first: int
    last: int
    steps: int = 0
    best_chance: float = 0
    best_activity: float = 0
    weight: float = 0
    weighted_chance: float = 0
    id: int | None = None  # given when it is announced

    def extend(self, step: int, chance: float, activity: float) -> None:
        self.last = step
        self.steps += 1
        self.best_chance = max(self.best_chance, chance)
        self.best_activity = max(self.best_activity, activity)
        self.weight += activity
        self.weighted_chance += activity * chance


class Events:
    def __init__(self, names: Sequence[str], sensitivities: Sequence[float]) -> None:
        self._names = names
        self._thresholds = np.array([_threshold(s) for s in sensitivities])
        self._open: dict[int, _Candidate] = {}
        self._ids = count(1)
        self._steps = 0

    def push(self, chances: Floats, activity: Floats, *, last: bool) -> list[Event]:
        """The events that these steps start or end, in the order in which they are decided."""
        events: list[Event] = []
        rows, columns = np.nonzero(
            (chances > CONTINUE * self._thresholds) & (activity[:, None] > AUDIBLE)
        )
        lit = (rows + self._steps, columns, chances[rows, columns], activity[rows])
        for step, column, chance, level in zip(*(part.tolist() for part in lit), strict=True):
            events += self._end_before(step - PAUSE_STEPS - 1)
            candidate = self._open.setdefault(column, _Candidate(step, step))
            candidate.extend(step, chance, level)
            if candidate.id is None and self._convinces(column, candidate):
                candidate.id = next(self._ids)
                events.append(self._event(column, candidate, ended=False))
        self._steps += len(chances)
        return events + self._end_before(self._steps if last else self._steps - PAUSE_STEPS - 1)

    def _convinces(self, column: int, candidate: _Candidate) -> bool:
        return (
            candidate.steps >= SHORTEST_STEPS
            and candidate.best_activity > PROMINENT
            and candidate.best_chance > self._thresholds[column]
        )

    def _end_before(self, step: int) -> list[Event]:
        over = sorted((c.last, column) for column, c in self._open.items() if c.last < step)
        ended = [(column, self._open.pop(column)) for _, column in over]
        return [self._event(column, c, ended=True) for column, c in ended if c.id]

    def _event(self, column: int, candidate: _Candidate, *, ended: bool) -> Event:
        known = column < len(self._names)
        return Event(
            id=candidate.id or 0,
            kind="known" if known else "novel",
            label=self._names[column] if known else NOVEL_LABEL,
            onset=round(candidate.first * STEP_SECONDS, 2),
            offset=round((candidate.last + 1) * STEP_SECONDS, 2) if ended else None,
            score=round(candidate.weighted_chance / candidate.weight, 2),
        )


def _threshold(sensitivity: float) -> float:
    """``START`` at 0.5, falling to 0.05 at 1. At 0 it is out of reach."""
    return float(np.interp(sensitivity, [0, 0.5, 1], [1, START, 0.05]))
