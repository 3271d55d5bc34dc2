"""What all the checks use."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from scenekit.base.arrays import Floats
from scenekit.plugin.options import construct


def create(kind: str, base: type, plugin: type, options: Mapping[str, object]) -> Any:
    require(isinstance(plugin, type) and issubclass(plugin, base), f"pass a {base.__name__} class")
    require(isinstance(getattr(plugin, "name", None), str), "the class must have a `name`")
    return construct(kind, plugin, options)


def read_only(array: Floats) -> Floats:
    array = np.array(array)
    array.flags.writeable = False
    return array


def close(first: Floats, second: Floats) -> bool:
    return bool(np.abs(first - second).max() <= 1e-3 * np.abs(second).max())


def require_array(answer: Any, shape: tuple[int, ...], who: str) -> None:
    require(np.shape(answer) == shape, f"{who} must give shape {shape}, not {np.shape(answer)}")
    require(np.isfinite(answer).all(), f"{who} must give finite numbers")


def require(holds: object, promise: str) -> None:
    if not holds:
        raise AssertionError(f"The plugin does not conform: {promise}.")
