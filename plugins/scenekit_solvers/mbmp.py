"""Basic matching pursuit for many observations (Cotter, Rao, Engan and Kreutz-Delgado, 2005)."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, ClassVar

from array_api_compat import array_namespace, device

import scenekit
from scenekit_solvers.checks import require_between
from scenekit_solvers.linear import Array, in_batches


def pursue(atoms: Array, windows: Array, steps: int) -> Array:
    """Amplitudes Xᵀ (W, T, M) for windows (W, N, T). An atom may be taken more than once."""
    xp = array_namespace(atoms)
    rows, columns = (xp.arange(count, device=device(atoms)) for count in atoms.shape)
    projections = windows.mT @ atoms  # of the residual, which itself is never needed
    amplitudes = xp.zeros_like(projections)
    for _ in range(steps):
        best = xp.argmax(xp.sum(projections * projections, axis=1), axis=1)[:, None, None]
        taken = xp.astype(columns == best, atoms.dtype)
        row = projections @ taken.mT
        amplitudes += row * taken
        projections -= row * (atoms[rows, best] @ atoms)
    return amplitudes


@dataclass(kw_only=True)
class MBMP(scenekit.Solver):
    """Matching pursuit: takes the atom that best fits what is left, again and again."""

    name = "m-bmp"
    audio_defaults: ClassVar[Mapping[str, object]] = {"steps": 24}

    steps: Annotated[int, "how many times an atom is taken"] = 200

    def __post_init__(self) -> None:
        require_between(self, "steps", 1)

    def solve(self, atoms: Array, observations: Array) -> Array:
        scale = (
            float(array_namespace(atoms).max(abs(observations))) or 1.0
        )  # keeps squares in range
        return scale * self._presence(atoms, observations[None, ...] / scale)[0, :]

    def stream(self, atoms: Array) -> Callable[[Array, Array], Array]:
        solve_all = in_batches(lambda windows: self._presence(atoms, windows), 2 * atoms.size)
        return lambda windows, advances: solve_all(windows)

    def _presence(self, atoms: Array, windows: Array) -> Array:
        return array_namespace(atoms).linalg.vector_norm(pursue(atoms, windows, self.steps), axis=1)
