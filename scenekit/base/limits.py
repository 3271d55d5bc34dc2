"""Refusing a number that makes no sense, before it does harm."""

import math
from numbers import Integral, Real

from scenekit.errors import UsageError


def check_number(
    name: str, value: object, least: float, most: float = math.inf, *, whole: bool = False
) -> None:
    """None passes, since it stands for an option that was not given. NaN never does."""
    if value is None:
        return
    is_number = isinstance(value, Integral if whole else Real) and not isinstance(value, bool)
    if not (is_number and least <= value <= most):  # type: ignore[operator]
        reach = f"from {least:,} to {most:,}" if most < math.inf else f"of {least:,} or more"
        raise UsageError(f"{name} cannot be {value!r}. Give a {'whole ' * whole}number {reach}.")
