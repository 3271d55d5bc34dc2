"""The bundled solvers. Each has one body, written to the array API, for NumPy and CuPy alike.

In their docstrings B (N, M) holds the atoms, Y (N, T) the observations, and A = BᵀY.
"""

import scenekit
from scenekit_solvers.cpa import CPA
from scenekit_solvers.icpa import ICPA, Tracker
from scenekit_solvers.mbmp import MBMP
from scenekit_solvers.mfocuss import MFOCUSS

__all__ = ["Tracker"]


@scenekit.hookimpl
def scenekit_solvers() -> list[type[scenekit.Solver]]:
    return [CPA, ICPA, MBMP, MFOCUSS]
