"""Missing audio is no fault of a machine. A network or a damaged file leaves runs of zeros."""

from collections import deque

import numpy as np

from scenekit.base.arrays import Floats
from scenekit.engine.timing import STEP_SECONDS

CELL_SECONDS = 0.008  # of nothing but zeros, which no microphone gives
SPREAD_SECONDS = (0.012, 0.035)  # before and after a cell, in which a step's frames feel it
REPLAYED_STEPS = 20
LONGEST_STEPS = 150  # a longer silence is news, whatever its cause


class Gaps:
    """A step that has a gap is replaced by one of the latest that had none."""

    def __init__(self, sample_rate: int) -> None:
        self._rate, self._cell = sample_rate, max(8, round(CELL_SECONDS * sample_rate))
        self._samples: Floats = np.zeros(0, np.float32)
        self._cells = self._step = self._run = 0  # so far
        self._broken: set[int] = set()
        self._whole: deque[Floats] = deque(maxlen=REPLAYED_STEPS)

    def mended(self, samples: Floats, power: Floats) -> Floats:
        """``power`` (steps, frames, BANDS) follows the samples."""
        samples = np.concatenate([self._samples, samples])
        count = len(samples) // self._cell
        cells, self._samples = np.split(samples, [count * self._cell])
        empty = self._cells + np.flatnonzero(~cells.reshape(count, self._cell).any(axis=1))
        ends = (empty + 1) * self._cell / self._rate
        for times in (ends - SPREAD_SECONDS[0], ends + SPREAD_SECONDS[1]):
            self._broken.update((times // STEP_SECONDS).astype(int).tolist())
        self._cells += count
        power = power.copy()
        for place, step in enumerate(range(self._step, self._step + len(power))):
            self._run = self._run + 1 if step in self._broken else 0
            if not self._run:
                self._whole.append(power[place].copy())
            elif self._whole and self._run <= LONGEST_STEPS:
                power[place] = self._whole[step % len(self._whole)]
        self._step += len(power)
        self._broken = {step for step in self._broken if step >= self._step}
        return power
