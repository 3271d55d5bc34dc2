"""Stage 8: chances are cut into events, with hysteresis."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np

from scenekit.arrays import Floats
from scenekit.detection.timing import STEP_SECONDS
from scenekit.events import NOVEL_LABEL, Event

START = 0.6  # the chance that starts an event at the usual sensitivity
CONTINUE = 0.37  # the share of that which keeps it going
PAUSE_STEPS = 7  # a longer pause ends it
SHORTEST_STEPS = 2

# An event that is less prominent than this, or than the background's own stirrings, needs more.
AUDIBLE = 0.45  # the activity of a step that counts. Below it, the activity is the background's.
PROMINENT = 1.0
CALM = 0.095  # the activity of plain noise
OVER_UNREST = 25
UNREST_STEPS = 200


@dataclass
class _Candidate:
    first: int
    last: int
    prominent: float  # the activity at which its chances count in full
    steps: int = 0
    best_activity: float = 0
    weight: float = 0
    weighted_chance: float = 0
    id: int | None = None  # given when it is announced

    def extend(self, step: int, chance: float, activity: float) -> float:
        """Add a step, and return the chance as it counts."""
        self.last = step
        self.steps += 1
        self.best_activity = max(self.best_activity, activity)
        self.weight += activity
        self.weighted_chance += activity * chance
        return chance * min(1, self.best_activity / self.prominent)


class Events:
    def __init__(
        self,
        names: Sequence[str],
        sensitivities: Sequence[float],
        start: float = 0,
        ids: Iterator[int] | None = None,
    ) -> None:
        self._names, self._thresholds = names, thresholds(sensitivities)
        self._start, self._ids = start, ids or count(1)
        self._open: dict[int, _Candidate] = {}
        self._activity: Floats = np.full(UNREST_STEPS, np.inf, np.float32)
        self._steps = 0

    def push(self, chances: Floats, activity: Floats, *, last: bool) -> list[Event]:
        """The events that these steps start or end, in the order in which they are decided."""
        events: list[Event] = []
        history = np.concatenate([self._activity, activity])
        rows, columns = np.nonzero(
            (chances > CONTINUE * self._thresholds) & (activity[:, None] > AUDIBLE)
        )
        lit = (rows, columns, chances[rows, columns], activity[rows])
        for row, column, chance, level in zip(*(part.tolist() for part in lit), strict=True):
            step = self._steps + row
            events += self._end_before(step - PAUSE_STEPS - 1)
            if column not in self._open:
                self._open[column] = _Candidate(
                    step, step, _prominent(history[row:][:UNREST_STEPS])
                )
            candidate = self._open[column]
            convinces = candidate.extend(step, chance, level) > self._thresholds[column]
            if convinces and candidate.id is None and candidate.steps >= SHORTEST_STEPS:
                candidate.id = next(self._ids)
                events.append(self._event(column, candidate, ended=False))
        self._steps, self._activity = self._steps + len(chances), history[-UNREST_STEPS:]
        return events + self._end_before(self._steps if last else self._steps - PAUSE_STEPS - 1)

    def rearrange(
        self, moves: Mapping[int, int], names: Sequence[str], sensitivities: Sequence[float]
    ) -> list[Event]:
        """The sounds have changed. ``moves`` gives the new column of each that stays."""
        moves = {**moves, len(self._names): len(names)}
        ended = self._end([column for column in self._open if column not in moves])
        self._open = {moves[column]: candidate for column, candidate in self._open.items()}
        self._names, self._thresholds = names, thresholds(sensitivities)
        return ended

    def _end_before(self, step: int) -> list[Event]:
        over = [(c.last, column) for column, c in self._open.items() if c.last < step]
        return self._end([column for _, column in sorted(over)]) if over else []

    def _end(self, columns: Sequence[int]) -> list[Event]:
        ended = [(column, self._open.pop(column)) for column in columns]
        return [self._event(column, c, ended=True) for column, c in ended if c.id]

    def _event(self, column: int, candidate: _Candidate, *, ended: bool) -> Event:
        known = column < len(self._names)
        return Event(
            id=candidate.id or 0,
            kind="known" if known else "novel",
            label=self._names[column] if known else NOVEL_LABEL,
            onset=round(self._start + candidate.first * STEP_SECONDS, 2),
            offset=round(self._start + (candidate.last + 1) * STEP_SECONDS, 2) if ended else None,
            score=round(candidate.weighted_chance / candidate.weight, 2),
        )


def thresholds(sensitivities: Sequence[float]) -> Floats:
    """The chance that starts an event: ``START`` at 0.5, little at 1, and out of reach at 0."""
    return np.asarray(np.interp(sensitivities, [0, 0.5, 1], [1, START, 0.05]))


def _prominent(history: Floats) -> float:
    stirrings = history[history < AUDIBLE]
    guessed = 5  # steps of slight unrest, which count until enough has been heard
    unrest = (float(stirrings.sum()) + guessed * 0.15) / (len(stirrings) + guessed)
    return max(PROMINENT, OVER_UNREST * (unrest - CALM))
