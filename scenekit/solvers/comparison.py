"""The synthetic problem of the CPA paper (arXiv:1701.00573), and how well solvers do on it."""

import time
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from scenekit.base.arrays import Floats, Mask
from scenekit.base.progress import track
from scenekit.errors import UsageError
from scenekit.solvers.running import require_memory, solve

NOVEL_LOUDNESS = 10.0  # the deviation of the novel atom's amplitude; a known atom's is 1
NOISE_SHARE = 0.1  # of the deviation of the known atoms' sum, or else of one quiet novel atom


@dataclass(frozen=True, kw_only=True)
class Problem:
    """A kind of problem. The default sizes are the paper's."""

    dimensions: int = 500
    atoms: int = 10_000
    observations: int = 10
    present: int = 20
    novel_loudness: float = 0.0

    def draw(self, seed: int) -> tuple[Floats, Floats, Mask]:
        """Atoms (N, M), observations (N, T), and which atoms are present (M,).

        A seed gives the same atoms, amplitudes and noise at any ``novel_loudness``.
        """
        n, m, t = self.dimensions, self.atoms, self.observations
        if self.present > m:
            raise UsageError(f"{self.present} of only {m} atoms cannot be present. Ask for fewer.")
        require_memory(n, m, t, item_bytes=8)
        rng = np.random.default_rng(seed)
        atoms, novel = (_unit(rng.standard_normal((n, count))) for count in (m, 1))
        present = rng.permutation(m) < self.present
        known = atoms[:, present] @ rng.standard_normal((self.present, t))
        masker = novel @ rng.standard_normal((1, t))
        noise = (
            NOISE_SHARE * np.std(known if self.present else masker) * rng.standard_normal((n, t))
        )
        return atoms, known + self.novel_loudness * masker + noise, present


@dataclass(frozen=True)
class Result:
    f_measure: float  # the mean over the runs
    seconds: float  # the median, since the first run also pays for imports


def f_measure(presence: Floats, present: Mask) -> float:
    """The harmonic mean of precision and recall, at the best threshold on ``presence``."""
    order = np.argsort(-presence)
    hits, chosen = np.cumsum(present[order]), np.arange(1, len(order) + 1)
    possible = np.append(np.diff(presence[order]) != 0, True)  # no threshold splits a tie
    return float(np.max((2 * hits / (chosen + hits[-1]))[possible]))


def compare(
    solvers: Mapping[str, Mapping[str, object]], problem: Problem, *, runs: int
) -> dict[str, Result]:
    """Give the same draws of a problem to each solver. ``solvers`` maps names to options."""
    scores, seconds = np.zeros((2, len(solvers), runs))
    for seed in track("Solving", range(runs)):
        atoms, observations, present = problem.draw(seed)
        for row, (name, options) in enumerate(solvers.items()):
            start = time.perf_counter()
            presence = solve(atoms, observations, name, **options)
            seconds[row, seed] = time.perf_counter() - start
            scores[row, seed] = f_measure(presence, present)
    results = map(Result, scores.mean(axis=1).tolist(), np.median(seconds, axis=1).tolist())
    return dict(zip(solvers, results, strict=True))


def _unit(columns: Floats) -> Floats:
    columns /= np.linalg.norm(columns, axis=0)
    return columns
