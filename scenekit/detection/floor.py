"""Stage 2: the noise floor, which is the power of the background in each band."""

import numpy as np

from scenekit.arrays import Floats
from scenekit.detection.timing import STEP_FRAMES

CELL_STEPS = 2  # power is averaged over this long before it is ranked
UPDATE_STEPS = 10
OPENING_STEPS = 14  # heard before the first estimate, which must leave time to announce in 2 s
MEMORY_CELLS = 120
RECENT_CELLS = 7
SILENCE = 1e-13
QUANT = 0.25
BIAS = 1.15


class Floor:
    """Per band, the lower quartile of what was heard lately."""

    def __init__(self, bands: int) -> None:
        self._waiting: Floats = np.zeros((0, STEP_FRAMES, bands), np.float32)
        self._cells: Floats = np.zeros((bands, 0), np.float32)
        self._unranked: Floats = np.zeros((0, bands), np.float32)
        self._floor: Floats | None = None

    def push(self, power: Floats, *, last: bool) -> tuple[Floats, Floats]:
        """Power (steps, frames, bands), held back at first, and the floor under each step."""
        if self._floor is None:
            power = self._waiting = np.concatenate([self._waiting, power])
            if len(power) < OPENING_STEPS and not (last and len(power)):
                return power[:0], power[:0, 0]
            self._floor = _quartile(_cells(power[:OPENING_STEPS].mean(axis=1)))
        steps = np.concatenate([self._unranked, power.sum(axis=1) / STEP_FRAMES])
        floors = np.empty_like(steps)
        for start in range(0, len(steps), UPDATE_STEPS):
            floors[start : start + UPDATE_STEPS] = self._floor
            if start + UPDATE_STEPS <= len(steps):
                self._update(_cells(steps[start : start + UPDATE_STEPS]))
        self._unranked = steps[len(steps) - len(steps) % UPDATE_STEPS :]
        return power, floors[len(steps) - len(power) :]

    def _update(self, cells: Floats) -> None:
        self._cells = np.concatenate([self._cells, cells], axis=1)[:, -MEMORY_CELLS:]
        if self._cells.shape[1] >= RECENT_CELLS:
            ceiling = 1.5 * self._cells[:, -RECENT_CELLS:].max(axis=1) + SILENCE
            self._floor = np.minimum(_quartile(self._cells), ceiling)


def _cells(steps: Floats) -> Floats:
    return (steps[: len(steps) - 1 or 1 : CELL_STEPS] + steps[min(1, len(steps) - 1) :: CELL_STEPS]).T / 2


def _quartile(cells: Floats) -> Floats:
    floor: Floats = BIAS * np.sort(cells, axis=1)[:, int(cells.shape[1] * QUANT)] + SILENCE
    return floor
