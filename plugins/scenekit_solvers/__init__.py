"""The bundled solvers."""

import scenekit
from scenekit_solvers.cpa import CPA


@scenekit.hookimpl
def scenekit_solvers() -> list[type[scenekit.Solver]]:
    return [CPA]
