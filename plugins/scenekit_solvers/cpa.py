"""Corrected projections (Otazu, arXiv:1701.00573).

With B·diag(A(t)) stacked over time into Φ, presence is θ = (ΦᵀΦ + λI)⁻¹Φᵀy. Φ is never built, since

    ΦᵀΦ = (BᵀB) ∘ (AAᵀ)        (Φᵀy)ᵢ = Σₜ Aᵢ(t)²

``projections`` is Aᵀ, (..., T, M), which keeps the long axis contiguous.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np
from array_api_compat import array_namespace, device, is_numpy_array

import scenekit
from scenekit_solvers.checks import Iterative, require_between
from scenekit_solvers.linear import (
    Array,
    Operator,
    condensed,
    in_batches,
    solve_directly,
    solve_iteratively,
)


def energies(projections: Array) -> Array:
    """Φᵀy (..., M), which is also the diagonal of ΦᵀΦ."""
    return array_namespace(projections).sum(projections * projections, axis=-2)


def normal_matrix(gram: Array, projections: Array) -> Array:
    """ΦᵀΦ (..., M, M) from BᵀB (M, M)."""
    # Given one array twice, NumPy takes a symmetric routine that is slower at these sizes.
    matrix = projections.mT @ array_namespace(projections).asarray(projections, copy=True)
    matrix *= gram
    return matrix


def is_candidate(projections: Array, count: int) -> Array:
    """Which ``count`` atoms (..., M) have the most energy. Of equals, the first ones do."""
    xp, own = array_namespace(projections), energies(projections)
    least = xp.sort(own, stable=False)[..., -count, None]
    is_above, is_equal = own > least, own == least
    spare = count - xp.count_nonzero(is_above, axis=-1, keepdims=True)
    return is_above | (is_equal & (_places(is_equal) < spare))


def shortlisted(projections: Array, count: int) -> Array:
    """Only the candidates keep their projections. The others' θ is then 0."""
    if not 0 < count < projections.shape[-1]:
        return projections
    is_kept = is_candidate(projections, count)[..., None, :]
    return array_namespace(projections).where(is_kept, projections, 0.0)


def matrix_operator(matrix: Array) -> Operator:
    return lambda presence: (presence[..., None, :] @ matrix)[..., 0, :]


def matrix_free_operator(atoms: Array, projections: Array) -> Operator:
    """θ ↦ ΦᵀΦθ, in memory that is linear in M."""
    xp = array_namespace(atoms)

    def apply(presence: Array) -> Array:
        estimate = (projections * presence[..., None, :]) @ atoms.mT
        return xp.sum(projections * (estimate @ atoms), axis=-2)

    return apply


@dataclass(kw_only=True)
class CPA(Iterative):
    """Corrected projections: presence near 1 or 0, whatever the loudness."""

    name = "cpa"
    audio_defaults: ClassVar[Mapping[str, object]] = {
        "regularization": 0.3,
        "tolerance": 0.05,
        "candidates": 64,
    }

    regularization: Annotated[float, "λ, the weight of ‖θ‖²"] = 1 / 2.5
    tolerance: Annotated[float, "a bound on the relative error of θ"] = 1e-7
    max_steps: Annotated[int, "of conjugate gradients"] = 5000
    candidates: Annotated[int, "atoms that are solved for, by their energy; 0 for all"] = 0

    def __post_init__(self) -> None:
        require_between(self, "regularization", 0)
        require_between(self, "tolerance", 0, 1)
        require_between(self, "max_steps", 1)
        require_between(self, "candidates", 0)

    def solve(self, atoms: Array, observations: Array) -> Array:
        xp = array_namespace(atoms)
        # Scaling Y and √λ alike leaves θ as it is, and keeps the squares within range.
        scale = max(float(xp.max(xp.abs(observations))), self.regularization**0.5) or 1.0
        ridge = self.regularization / scale / scale
        observations = condensed(observations / scale)
        (n, m), t = atoms.shape, observations.shape[1]
        direct = m <= 512 or m * m <= 100 * n * t  # then factoring costs less than some 20 steps
        dtype = atoms.dtype
        if direct or self.regularization == 0:
            atoms, observations = (xp.astype(a, xp.float64) for a in (atoms, observations))
        projections = shortlisted(observations.mT @ atoms, self.candidates)
        if self.regularization == 0:  # an atom that only rounding projects on would get any θ
            rounding = (32 * float(xp.finfo(dtype).eps)) ** 2 * xp.sum(observations**2)
            projections = xp.where(energies(projections) > rounding, projections, 0.0)

        def invert(target: Array) -> Array:
            if direct:
                return solve_directly(normal_matrix(atoms.mT @ atoms, projections), ridge, target)
            return self._iterate(matrix_free_operator(atoms, projections), ridge, target)

        if self.regularization == 0:
            _require_unique(atoms, projections, invert)
        return xp.astype(invert(energies(projections)), dtype)

    def stream(self, atoms: Array) -> Callable[[Array, Array], Array]:
        if self.regularization == 0:
            return super().stream(atoms)
        xp, (n, m) = array_namespace(atoms), atoms.shape
        if 0 < self.candidates < m:
            return self._stream_of_candidates(atoms)
        gram = atoms.mT @ atoms if m <= 2 * n else None  # past this, BᵀB costs more than B twice

        def solve_windows(windows: Array, advances: Array) -> Array:
            # Time goes first, so that each product serves all windows and each sum adds whole rows.
            projections = _projected(windows, advances, atoms)

            def apply(presence: Array) -> Array:
                weighted = xp.reshape(projections * presence, (-1, m))
                image = weighted @ atoms.mT @ atoms if gram is None else weighted @ gram
                return xp.sum(projections * xp.reshape(image, projections.shape), axis=0)

            return self._iterate(apply, self.regularization, xp.sum(projections**2, axis=0))

        return in_batches(solve_windows, 16 * m)

    def _stream_of_candidates(self, atoms: Array) -> Callable[[Array, Array], Array]:
        """Each window has a small system of its own, so more atoms cost only their projections."""
        xp, m, count = array_namespace(atoms), atoms.shape[1], self.candidates
        gram = xp.reshape(atoms.mT @ atoms, (-1,))

        def solve_windows(windows: Array, advances: Array) -> Array:
            projections = xp.permute_dims(_projected(windows, advances, atoms), (1, 0, 2))
            is_kept = is_candidate(projections, count)
            kept = xp.reshape(xp.nonzero(is_kept)[1], (-1, count))
            projections = xp.take_along_axis(projections, kept[:, None, :], axis=-1)
            pairs = kept[:, :, None] * m + kept[:, None, :]
            grams = xp.reshape(xp.take(gram, xp.reshape(pairs, (-1,))), pairs.shape)
            apply = matrix_operator(normal_matrix(grams, projections))
            presence = self._iterate(apply, self.regularization, energies(projections))
            return xp.where(is_kept, xp.take_along_axis(presence, _places(is_kept), axis=-1), 0.0)

        return in_batches(solve_windows, 16 * m + 4 * count**2)

    def _iterate(self, apply: Operator, ridge: float, targets: Array) -> Array:
        presence, converged = solve_iteratively(
            apply, ridge, targets, tolerance=self.tolerance, max_steps=self.max_steps
        )
        if not converged:
            self._warn_unconverged()
        return presence


def _places(mask: Array) -> Array:
    """Of each true value among those of its row, from 0."""
    xp = array_namespace(mask)
    return xp.maximum(xp.cumulative_sum(xp.astype(mask, xp.int64), axis=-1), 1) - 1


def _projected(windows: Array, advances: Array, atoms: Array) -> Array:
    """(T, W, M) from windows (W, N, T). Where they slide by one, a frame is projected once."""
    xp, (count, n, t) = array_namespace(windows), windows.shape
    if is_numpy_array(windows) and xp.all(advances[1:] == 1):  # to ask would stall a GPU
        each = xp.concat([windows[:, :, 0], windows[-1, :, 1:].mT]) @ atoms
        return xp.stack([each[first : first + count] for first in range(t)])
    frames = xp.reshape(xp.permute_dims(windows, (2, 0, 1)), (t * count, n))
    return xp.reshape(frames @ atoms, (t, count, -1))


def _require_unique(atoms: Array, projections: Array, invert: Operator) -> None:
    """ΦᵀΦ is regular if a random θ can be recovered from ΦᵀΦθ. This needs no M×M matrix."""
    xp = array_namespace(atoms)
    (n, m), t = atoms.shape, projections.shape[0]
    heard = energies(projections) > 0
    if int(xp.count_nonzero(heard)) <= n * t:
        probe = xp.asarray(np.random.default_rng(0).normal(size=m), device=device(atoms))
        probe = xp.where(heard, probe, 0.0)
        recovered = invert(matrix_free_operator(atoms, projections)(probe))
        if xp.max(xp.abs(recovered - probe)) < 1e-4:
            return
    raise scenekit.ScenekitError(
        f"With regularization=0 there is no unique answer: these observations cannot tell the {m} "
        "atoms apart. Set regularization above 0."
    )
