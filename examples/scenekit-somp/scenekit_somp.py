"""Simultaneous orthogonal matching pursuit, as a scenekit solver."""

from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np

import scenekit


@dataclass(kw_only=True)
class SOMP(scenekit.Solver):
    """Takes the atom that best fits what is left, then refits all that it has taken."""

    name = "somp"
    audio_defaults: ClassVar = {"steps": 4}

    steps: Annotated[int, "the most atoms to take"] = 50

    def __post_init__(self):
        if self.steps < 1:
            raise ValueError(f"steps must be 1 or more, not {self.steps}.")

    def solve(self, atoms, observations):
        presence = np.zeros(atoms.shape[1])
        taken, residual = [], observations
        negligible = 1e-5 * np.linalg.norm(observations)
        for _ in range(self.steps):
            fits = np.linalg.norm(atoms.T @ residual, axis=1)
            if fits.max() <= negligible:
                break
            taken.append(fits.argmax())
            amplitudes = np.linalg.lstsq(atoms[:, taken], observations)[0]
            residual = observations - atoms[:, taken] @ amplitudes
            presence[taken] = np.linalg.norm(amplitudes, axis=1)
        return presence


@scenekit.hookimpl
def scenekit_solvers():
    return [SOMP]
