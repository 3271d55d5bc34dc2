"""Iterative corrected projections: CPA one observation at a time, with forgetting.

The paper updates P = (ΦᵀΦ + λI)⁻¹. Under forgetting, that lets λ fade and P grow without bound in
silence. So this is the information form: only the data fades, and λ is added when θ is asked for.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np
from array_api_compat import array_namespace, device, is_array_api_obj

import scenekit
from scenekit_solvers.checks import require_between
from scenekit_solvers.cpa import CPA, matrix_operator, normal_matrix, shortlisted
from scenekit_solvers.linear import Array, condensed, in_batches

FORGOTTEN = 1e-20  # an energy that is dropped, before it decays into slow subnormal numbers


def ages(frames: Array) -> Array:
    """T − 1, ..., 1, 0: how many frames follow each of (..., N, T)."""
    xp = array_namespace(frames)
    return xp.arange(frames.shape[-1] - 1, -1, -1, dtype=frames.dtype, device=device(frames))


@dataclass(kw_only=True)
class ICPA(CPA):
    """Corrected projections over all that has been heard, with the past fading."""

    name = "icpa"
    audio_defaults: ClassVar[Mapping[str, object]] = {**CPA.audio_defaults, "forgetting": 0.6}

    forgetting: Annotated[float, "the weight that an observation keeps at each later one"] = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        require_between(self, "forgetting", 0, 1)

    def solve(self, atoms: Array, observations: Array) -> Array:
        return super().solve(atoms, observations * self.forgetting ** (ages(observations) / 2))

    def stream(self, atoms: Array) -> Callable[[Array, Array], Array]:
        if self.regularization == 0:
            raise scenekit.ScenekitError(
                "With regularization=0 a stream has no unique answer at its start. "
                "Set regularization above 0."
            )
        xp = array_namespace(atoms)
        gram = atoms.mT @ atoms
        information = xp.zeros_like(gram)  # ΦᵀΦ of all frames so far, each with its weight
        unheard = xp.asarray(xp.inf, dtype=atoms.dtype, device=device(atoms))

        def solve_windows(windows: Array, advances: Array) -> Array:
            nonlocal information, unheard
            advances, age = xp.astype(advances, atoms.dtype), ages(windows)
            fresh = xp.concat([advances[:1] + unheard, advances[1:]])  # all of the first window
            unheard = xp.zeros_like(unheard)
            weights = xp.where(age < fresh[:, None], self.forgetting ** (age / 2), 0.0)
            projections = (windows.mT @ atoms) * weights[..., None]
            matrices = normal_matrix(gram, shortlisted(projections, self.candidates))
            decays = self.forgetting**advances
            for w in range(windows.shape[0]):
                decay = xp.where(xp.max(information) > FORGOTTEN, decays[w], 0.0)
                information = decay * information + matrices[w, ...]
                matrices[w, ...] = information
            targets = xp.linalg.diagonal(matrices)
            return self._iterate(matrix_operator(matrices), self.regularization, targets)

        return in_batches(solve_windows, gram.size)


class Tracker:
    """iCPA as an object: ``update`` with each observation, and ask for ``presence`` at any time.

    The options are those of ``icpa``. CPA sees the observations only through YYᵀ, so at most 2N
    columns with the same YYᵀ stand for the whole past, however many atoms there are.
    """

    def __init__(self, atoms: Array, *, forgetting: float = 1.0, **options: object) -> None:
        atoms = atoms if is_array_api_obj(atoms) else np.asarray(atoms)
        xp = array_namespace(atoms)
        silence = xp.zeros((*atoms.shape[:1], 1), dtype=atoms.dtype, device=device(atoms))
        checked = scenekit.solve(atoms, silence, "icpa", forgetting=forgetting, **options)
        self._atoms, self._options, self._fade = atoms, options, float(forgetting) ** 0.5
        self._past = xp.astype(silence, xp.result_type(checked.dtype, xp.float32))

    def update(self, observation: Array) -> None:
        """Take in one observation (N,)."""
        xp, past = array_namespace(self._past), self._past
        column = xp.asarray(observation, device=device(past))
        if column.shape != past.shape[:1] or xp.isdtype(column.dtype, "complex floating"):
            raise scenekit.ScenekitError(
                f"An observation must be real and have shape {past.shape[:1]}, like an atom, but "
                f"this is {column.dtype} of shape {column.shape}. Pass one column at a time."
            )
        if not xp.all(xp.isfinite(column)):
            raise scenekit.ScenekitError("An observation holds NaN or infinity. Leave it out.")
        if past.shape[1] == 2 * past.shape[0]:
            past = condensed(past)
            past = xp.where(xp.abs(past) > xp.finfo(past.dtype).smallest_normal, past, 0.0)
        self._past = xp.concat([self._fade * past, xp.astype(column, past.dtype)[:, None]], axis=1)

    def presence(self) -> Array:
        """θ (M,) for the observations so far."""
        return scenekit.solve(self._atoms, self._past, "icpa", **self._options)
