"""Stage 4: the solver shares out what was observed among the sounds."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from scenekit.arrays import Floats, Indexes
from scenekit.detection.context import Context
from scenekit.detection.observation import ACTIVE, FEATURES, Observed, activity_of
from scenekit.detection.timing import STEP_FRAMES
from scenekit.interfaces import Solver
from scenekit.solving import checked_stream

WINDOW_FRAMES = 3 * STEP_FRAMES  # long enough for two sounds' amplitudes to decorrelate
FAINT = 1.5  # an observation of this length counts half


@dataclass(frozen=True)
class View:
    """A part of the observation, and the atoms there. A sound may show in one that others miss."""

    features: Indexes  # of the observation, that it sees
    whitening: Floats  # (features, N)
    atoms: Floats  # (N, M), each of unit length
    owners: Floats  # (M, groups), one weight a row: each sound owns some, "anything else" the rest

    def whitened(self, observations: Floats) -> Floats:
        """Rows (T, N) of length near 1 for a clear observation, and near 0 for a faint one."""
        seen = observations.take(self.features, axis=1)
        frames, size = seen @ self.whitening, lengths(seen)
        frames *= size / ((size + FAINT) * (lengths(frames) + 1e-9))
        return frames


class Weighed(NamedTuple):
    evidence: Floats  # (steps, any)
    observed: Observed  # the same steps


class Evidence:
    def __init__(self, views: Sequence[View], solver: Solver, *, gpu: bool = False) -> None:
        self._views = [(view, checked_stream(solver, view.atoms, gpu=gpu)) for view in views]
        self._context = Context(before=1, after=1)
        self._last_solved = -3  # counted from the next step

    def push(self, observed: Observed, *, last: bool) -> Weighed:
        around = self._context.push(*observed, last=last)
        ready = Observed._make(map(self._context.centre, around))
        width = sum(2 * view.owners.shape[1] + 2 for view, _ in self._views)
        evidence = np.zeros((len(ready.contrast), width), np.float32)
        steps = np.flatnonzero(activity_of(ready.contrast) > ACTIVE)
        if len(steps):
            advances = np.diff(steps, prepend=self._last_solved) * STEP_FRAMES
            needed = np.unique(steps[:, None] + np.arange(3))  # the quiet rest is never whitened
            frames, starts = around[0][needed].reshape(-1, FEATURES), np.searchsorted(needed, steps)
            evidence[steps] = np.hstack(
                [_weigh(view, solve, frames, starts, advances) for view, solve in self._views]
            )
            self._last_solved = int(steps[-1])
        self._last_solved -= len(evidence)
        return Weighed(evidence, ready)


def _weigh(
    view: View,
    solve: Callable[[Floats, Indexes], Floats],
    frames: Floats,
    starts: Indexes,
    advances: Indexes,
) -> Floats:
    """Per window: the energy that each group explains, the rest, the total, the best matches."""
    frames = view.whitened(frames)
    windows = sliding_window_view(frames, WINDOW_FRAMES, axis=0)[::STEP_FRAMES][starts]
    presence = solve(windows, advances)
    squares = np.square(np.hstack([frames @ view.atoms, lengths(frames)]))
    by_step = np.ones(STEP_FRAMES, np.float32) @ squares.reshape(-1, STEP_FRAMES, squares.shape[1])
    energy, total = np.hsplit(by_step[starts] + by_step[starts + 1] + by_step[starts + 2], [-1])
    explained = (presence * energy) @ view.owners
    nearest = np.maximum.reduceat(energy, view.owners.argmax(axis=0), axis=1)
    left = total - explained.sum(axis=1, keepdims=True)
    return np.asarray(np.hstack([explained, left, total, nearest]) / WINDOW_FRAMES)


def lengths(rows: Floats) -> Floats:
    return np.asarray(np.sqrt(np.vecdot(rows, rows))[..., None])
