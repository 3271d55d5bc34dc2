"""Bringing any solver's presence onto the scale of CPA's, which the readout knows.

Both solve the same made-up windows, and each quantile of the one is mapped to that of the other.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from scenekit.base.arrays import Floats, Indexes
from scenekit.engine.model.matching import WINDOW_STEPS
from scenekit.plugin.interfaces import Solver
from scenekit.solvers.running import checked_stream

ROW_STEPS = 8  # for which the same sounds go on, since a solver may keep state
ROWS = 24  # enough for the top quantiles, and as quick as 20 s of audio
MIXTURE = (1, 0.3, 1)  # how much of the energy tends to go to a sound, a second, and a novel one
QUANTILES = np.r_[0, 1 - np.geomspace(0.98, 1e-4, 60), 1]  # what is present is the top few


@dataclass(frozen=True)
class Calibration:
    given: Floats  # rising
    meant: Floats

    def __call__(self, presence: Floats) -> Floats:
        return np.asarray(np.interp(presence, self.given, self.meant), np.float32)


def calibrated(
    solver: Solver,
    reference: Solver,
    sounds: Sequence[Floats],
    atoms: Floats,
    windowed: Callable[[Floats], tuple[Floats, Indexes]],
    *,
    gpu: bool,
) -> Calibration:
    """``sounds`` are each taught sound's observations."""
    windows, advances = windowed(_made_up(sounds))
    given = np.sort(checked_stream(solver, atoms, gpu=gpu)(windows, advances), axis=None)
    meant = np.sort(checked_stream(reference, atoms)(windows, advances), axis=None)
    knots = np.unique(given[(QUANTILES * (len(given) - 1)).astype(int)])
    ties = zip(given.searchsorted(knots), given.searchsorted(knots, "right"), strict=True)
    return Calibration(knots, np.array([meant[first:end].mean() for first, end in ties]))


def windows_of(observations: Floats) -> tuple[Floats, Indexes]:
    """What ``Solver.stream`` takes: windows (W, SIZE, WINDOW_STEPS), and their advances."""
    windows = np.lib.stride_tricks.sliding_window_view(observations, WINDOW_STEPS, axis=0)
    return windows, np.ones(len(windows), np.intp)


def _made_up(sounds: Sequence[Floats]) -> Floats:
    """Observations (steps, SIZE) of one taught sound, of two at once, and of novel ones."""
    rng = np.random.default_rng(0)

    def some() -> Floats:
        steps = sounds[int(rng.integers(len(sounds)))]
        return np.asarray(
            steps.take(rng.integers(len(steps)) + np.arange(ROW_STEPS), axis=0, mode="wrap")
        )

    def row() -> Floats:
        known, other, novel = rng.dirichlet(MIXTURE) ** 0.5
        return np.asarray(known * some() + other * some() + novel * rng.permutation(some(), axis=1))

    return np.concatenate([row() for _ in range(ROWS)], dtype=np.float32)
