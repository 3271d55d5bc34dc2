"""What was found as a call is not novel. Calls are decided late, so novelty waits for them."""

from collections.abc import Iterable

import numpy as np

from scenekit.base.arrays import Floats
from scenekit.engine.calls.finding import Call
from scenekit.engine.scoring import NOVEL
from scenekit.engine.timing import STEP_SECONDS

AROUND_SECONDS = 0.3  # of a call, in which the model still hears it


class Explaining:
    def __init__(self, delay_steps: int) -> None:
        self._waiting: Floats = np.zeros(delay_steps, np.float32)
        self._step = -delay_steps  # of the first that waits
        self._spans: list[tuple[float, float]] = []

    def push(self, scores: Floats, calls: Iterable[Call], *, last: bool) -> Floats:
        """The scores (steps, sounds + 3), with novelty late by the delay, and zero around calls."""
        self._spans += [(c.onset - AROUND_SECONDS, c.offset + AROUND_SECONDS) for c in calls]
        novel = np.concatenate([self._waiting, scores[:, NOVEL]])
        scores = np.pad(scores, ((0, last * len(self._waiting)), (0, 0)))
        for span in self._spans:
            first, end = (max(0, round(time / STEP_SECONDS) - self._step) for time in span)
            novel[first:end] = 0
        scores[:, NOVEL], self._waiting = np.split(novel, [len(scores)])
        self._step += len(scores)
        self._spans = [span for span in self._spans if span[1] > self._step * STEP_SECONDS]
        return scores
