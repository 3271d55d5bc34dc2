"""Corrected projections (Otazu, arXiv:1701.00573)."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar

import numpy as np

import scenekit


@dataclass(frozen=True, kw_only=True)
class CPA(scenekit.Solver):
    """Corrected projections: presence near 1 or 0, whatever the loudness."""

    name = "cpa"
    audio_defaults: ClassVar[Mapping[str, object]] = {"regularization": 0.3}

    regularization: Annotated[float, "λ, the weight of ‖θ‖²"] = 1 / 2.5

    def solve(self, atoms: Any, observations: Any) -> Any:
        projections = atoms.mT @ observations
        normal = (atoms.mT @ atoms) * (projections @ projections.mT)
        normal += self.regularization * np.eye(atoms.shape[1], dtype=atoms.dtype)
        return np.linalg.solve(normal, (projections**2).sum(-1, keepdims=True))[..., 0]

    def stream(self, atoms: Any) -> Callable[[Any, Any], Any]:
        return lambda windows, advances: self.solve(atoms, windows)
