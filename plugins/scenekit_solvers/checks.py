"""Refusing an option's value, and owning up to an answer that has not converged."""

import math
import warnings

import scenekit


def require_between(solver: object, option: str, low: float, high: float = math.inf) -> None:
    value = getattr(solver, option)
    if not (low <= value <= high and math.isfinite(value)):
        wanted = f"from {low} to {high}" if high < math.inf else f"{low} or more, and finite"
        raise ValueError(f"{option} must be {wanted}, not {value!r}.")


class Iterative(scenekit.Solver):
    """A solver that may run out of steps. It says so once, however many windows it is given."""

    max_steps: int
    _warned = False

    def _warn_unconverged(self) -> None:
        if not self._warned:
            self._warned = True
            warnings.warn(
                f"The solver {self.name!r} did not converge within max_steps={self.max_steps}, so "
                "its scores are approximate. Raise its max_steps or its tolerance.",
                scenekit.ScenekitWarning,
                stacklevel=2,
            )
