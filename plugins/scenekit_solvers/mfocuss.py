"""Regularised M-FOCUSS (Cotter, Rao, Engan and Kreutz-Delgado, 2005).

From γ = 1 and with Γ = diag(γ), it repeats

    X = ΓBᵀ(BΓBᵀ + √λ·I)⁻¹Y        γᵢ = (‖Xᵢ‖²/T)^(1 − p/2)

The root on λ and the mean over T are those of Zhilin Zhang's program, which the CPA paper ran.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, ClassVar

from array_api_compat import array_namespace, device

from scenekit_solvers.checks import Iterative, require_between
from scenekit_solvers.linear import Array, solve_directly, time_to_look


def reweighted(atoms: Array, weights: Array, observations: Array, ridge: float) -> Array:
    """X (M, T), through an N×N or an M×M system, whichever is smaller."""
    roots = array_namespace(atoms).sqrt(weights)
    scaled = atoms * roots
    if atoms.shape[0] < atoms.shape[1]:
        fit = (solve_directly(scaled @ scaled.mT, ridge, observations).mT @ scaled).mT
    else:
        fit = solve_directly(scaled.mT @ scaled, ridge, scaled.mT @ observations)
    return roots[:, None] * fit


@dataclass(kw_only=True)
class MFOCUSS(Iterative):
    """Reweighted least squares: shrinks weak atoms until few are left."""

    name = "m-focuss"
    audio_defaults: ClassVar[Mapping[str, object]] = {"regularization": 0.1, "tolerance": 0.02}

    regularization: Annotated[float, "λ; its root is added to the diagonal"] = 1e-3
    p: Annotated[float, "the norm that is minimised: the lower, the sparser"] = 0.8
    prune: Annotated[float, "an atom whose weight γ falls below this is dropped"] = 1e-4
    tolerance: Annotated[float, "ε: it stops when no amplitude moves by this much"] = 1e-8
    max_steps: Annotated[int, "of reweighting"] = 500

    def __post_init__(self) -> None:
        for option in ("regularization", "prune", "tolerance"):
            require_between(self, option, 0)
        require_between(self, "p", 0, 2)
        require_between(self, "max_steps", 1)

    def solve(self, atoms: Array, observations: Array) -> Array:
        xp, dtype, place = array_namespace(atoms), atoms.dtype, device(atoms)
        # In float32, rounding alone would move the amplitudes by more than the paper's ε.
        atoms, observations = (xp.astype(a, xp.float64, copy=False) for a in (atoms, observations))
        m, t = atoms.shape[1], observations.shape[1]
        tolerance = max(self.tolerance, 1e-10 * float(xp.max(xp.abs(observations))))
        alive = xp.ones(m, dtype=xp.bool, device=place)
        weights = xp.ones(m, dtype=xp.float64, device=place)
        amplitudes = xp.zeros((m, t), dtype=xp.float64, device=place)
        for step in range(1, self.max_steps + 1):
            before = amplitudes
            amplitudes = reweighted(atoms, weights, observations, self.regularization**0.5)
            settled = xp.max(xp.abs(amplitudes - before)) <= tolerance
            proposed = (xp.vecdot(amplitudes, amplitudes) / t) ** (1 - self.p / 2)
            # Once settled the weights stand still, so a late look finds the same answer.
            weights = xp.where(settled, weights, xp.where(proposed < self.prune, 0.0, proposed))
            if time_to_look(step, atoms):
                if settled:
                    break
                kept = weights > 0
                if not xp.any(kept):
                    return xp.zeros(m, dtype=dtype, device=place)
                if not xp.all(kept):
                    alive[xp.asarray(alive, copy=True)] = kept
                    atoms = xp.take(atoms, xp.nonzero(kept)[0], axis=1)
                    weights, amplitudes = weights[kept], amplitudes[kept]
        if not settled:
            self._warn_unconverged()
        presence = xp.zeros(m, dtype=xp.float64, device=place)
        presence[alive] = xp.linalg.vector_norm(amplitudes, axis=1) * xp.sign(weights)
        return xp.astype(presence, dtype)
