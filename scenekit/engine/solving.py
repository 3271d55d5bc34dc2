"""The user's solver, bound to some atoms, with its presence on the scale of CPA's.

The networks were trained through CPA. So any other solver first solves some made-up windows, as CPA
does, and each quantile of the one's presence is mapped to that of the other's.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from scenekit.base.arrays import Floats, Indexes
from scenekit.plugin.interfaces import Solver
from scenekit.solvers.running import checked_stream, create_solver

DEFAULT_SOLVER = "cpa"
APART = 100  # observations between two windows that are unrelated, for a solver that keeps state
ROW_STEPS = 8  # for which the same sounds go on, since a solver may keep state
ROWS = 24  # enough for the top quantiles, and as quick as 20 s of audio
MIXTURE = (1, 0.3, 1)  # how much of the energy tends to go to a sound, a second, and a novel one
QUANTILES = np.r_[0, 1 - np.geomspace(0.98, 1e-4, 60), 1]  # what is present is the top few


Windowing = Callable[[Floats], tuple[Floats, Indexes]]  # to what ``Solver.stream`` takes


def alone(observations: Floats) -> tuple[Floats, Indexes]:
    """Each observation is a window of its own."""
    return observations[..., None], np.full(len(observations), APART)


@dataclass(frozen=True)
class Bound:
    solver: Solver
    atoms: Floats
    windowing: Windowing
    gpu: bool
    quantiles: tuple[Floats, Floats] | None  # the solver's, and CPA's

    def stream(self) -> Callable[[Floats], Floats]:
        """From one recording's observations (any, N), in order, to presence (windows, M)."""
        solve = checked_stream(self.solver, self.atoms, gpu=self.gpu)

        def presence(observations: Floats) -> Floats:
            own = solve(*self.windowing(observations))
            return np.interp(own, *self.quantiles).astype(np.float32) if self.quantiles else own

        return presence


@dataclass(frozen=True, kw_only=True)
class Binder:
    calibrates: bool = False
    gpu: bool = False
    is_remote: bool = False  # so that this machine may have no GPU

    def bound(
        self,
        solver: Solver,
        atoms: Floats,
        sounds: Iterable[Floats],
        windowing: Windowing = alone,
    ) -> Bound:
        """``sounds`` are each taught sound's observations. CPA has no need of them."""
        quantiles = None
        if self.calibrates:
            windows = windowing(_made_up(list(sounds)))
            cpa = create_solver(DEFAULT_SOLVER, {}, audio=True)
            given = checked_stream(solver, atoms, gpu=self.gpu and not self.is_remote)(*windows)
            quantiles = _matched(given, checked_stream(cpa, atoms)(*windows))
        return Bound(solver, atoms, windowing, self.gpu, quantiles)


def _matched(given: Floats, meant: Floats) -> tuple[Floats, Floats]:
    given, meant = np.sort(given, axis=None), np.sort(meant, axis=None)
    knots = np.unique(given[(QUANTILES * (len(given) - 1)).astype(int)])
    ties = zip(given.searchsorted(knots), given.searchsorted(knots, "right"), strict=True)
    return knots, np.array([meant[first:end].mean() for first, end in ties])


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
