"""What any recogniser names is not novel. So novelty waits for the slowest of them."""

import numpy as np

from scenekit.base.arrays import Floats
from scenekit.engine.timing import STEP_SECONDS

AROUND_SECONDS = 0.3  # of a named sound, in which it is still heard


class NoveltyGate:
    def __init__(self) -> None:
        self._waiting: Floats = np.zeros(0, np.float32)
        self._step = 0  # of the first score that waits
        self._named: list[tuple[int, int]] = []  # first steps, and ends

    @property
    def delay(self) -> float:
        """The seconds of scores that are waiting."""
        return len(self._waiting) * STEP_SECONDS

    def cover(self, onset: float, offset: float) -> None:
        """Something has been named between these times."""
        self._named.append((_step_at(onset - AROUND_SECONDS), _step_at(offset + AROUND_SECONDS)))

    def push(self, scores: Floats, decided: float) -> tuple[int, Floats]:
        """A first step, and the scores from there that no name after ``decided`` can reach."""
        first, scores = self._step, np.concatenate([self._waiting, scores])
        for start, end in self._named:
            scores[max(0, start - first) : max(0, end - first)] = 0
        heard = (first + len(scores)) * STEP_SECONDS
        ready = max(0, _step_at(min(decided - AROUND_SECONDS, heard)) - first)
        self._waiting = scores[ready:]
        self._step += ready
        self._named = [span for span in self._named if span[1] > self._step]
        return first, scores[:ready]


def _step_at(seconds: float) -> int:
    return round(seconds / STEP_SECONDS)
