"""Stage 4: the solver shares out what was observed among the sounds."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from scenekit.arrays import Floats, Indexes
from scenekit.detection.context import Context
from scenekit.detection.observation import ACTIVE, Observed, activity_of
from scenekit.detection.timing import STEP_FRAMES

WINDOW_FRAMES = 3 * STEP_FRAMES  # long enough for two sounds' amplitudes to decorrelate
FAINT = 1.5  # an observation of this length counts half
VALUES_AT_ONCE = 2**19  # of projections, which bounds the memory whatever the dictionary's size


@dataclass(frozen=True)
class Atoms:
    whitening: Floats  # (features, N), which takes an observation to where the atoms are
    vectors: Floats  # (N, M), each of unit length
    owners: Floats  # (M, groups), one-hot: each sound owns some atoms, and "anything else" the rest


class Weighed(NamedTuple):
    evidence: Floats  # (steps, 2 × groups + 2)
    observed: Observed  # the same steps


class Evidence:
    def __init__(self, atoms: Atoms, solve: Callable[[Floats, Indexes], Floats]) -> None:
        self._atoms, self._solve = atoms, solve
        self._context = Context(before=1, after=1)
        self._last_solved = -3  # counted from the next step

    def push(self, observed: Observed, *, last: bool) -> Weighed:
        observations, contrast, _ = around = self._context.push(*observed, last=last)
        ready = Observed(*map(self._context.centre, around))
        evidence = np.zeros((len(ready.contrast), 2 * self._atoms.owners.shape[1] + 2), np.float32)
        loud = activity_of(contrast) > ACTIVE
        steps = np.flatnonzero(loud[:-2] | loud[1:-1] | loud[2:])
        if len(steps):
            frames = whitened(
                observations.reshape(-1, observations.shape[2]), self._atoms.whitening
            )
            windows = sliding_window_view(frames, WINDOW_FRAMES, axis=0)[::STEP_FRAMES]
            advances = np.diff(steps, prepend=self._last_solved) * STEP_FRAMES
            count = max(1, VALUES_AT_ONCE // (WINDOW_FRAMES * len(self._atoms.owners)))
            for start in range(0, len(steps), count):
                some = slice(start, start + count)
                evidence[steps[some]] = self._weigh(windows[steps[some]], advances[some])
            self._last_solved = int(steps[-1])
        self._last_solved -= len(evidence)
        return Weighed(evidence, ready)

    def _weigh(self, windows: Floats, advances: Indexes) -> Floats:
        """Per window: the energy that each group explains, what is left, and the best matches."""
        owners = self._atoms.owners
        presence = self._solve(windows, advances)
        projections = windows.mT @ self._atoms.vectors
        energy = np.einsum("wtm,wtm->wm", projections, projections)
        explained = (presence * energy) @ owners
        total = np.einsum("wnt,wnt->w", windows, windows)[:, None]
        nearest = np.maximum.reduceat(energy, owners.argmax(axis=0), axis=1)
        left = total - explained.sum(axis=1, keepdims=True)
        return np.hstack([explained, left, total, nearest]) / WINDOW_FRAMES


def whitened(observations: Floats, whitening: Floats) -> Floats:
    """Rows (T, N) whose length is near 1 for a clear observation and near 0 for a faint one."""
    frames = observations @ whitening
    size = lengths(observations)
    frames *= size / ((size + FAINT) * (lengths(frames) + 1e-9))
    return frames


def lengths(rows: Floats) -> Floats:
    return np.asarray(np.sqrt(np.vecdot(rows, rows))[..., None])
