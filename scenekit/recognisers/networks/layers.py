"""What the network is built from: weights, and the steps that each layer remembers."""

import hashlib
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from scenekit.base.arrays import Array, Floats

WEIGHTS = Path(__file__).with_name("weights.npz")
CALL_WEIGHTS = Path(__file__).with_name("calls.npz")
COMMON_WEIGHTS = Path(__file__).with_name("common.npz")


@cache
def shipped(path: Path = WEIGHTS) -> dict[str, Floats]:
    with path.open("rb") as file:
        return {name: array.astype(np.float32) for name, array in np.load(file).items()}


@cache
def weights_digest(path: Path = WEIGHTS) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def margins(size: tuple[int, int], stride: tuple[int, int]) -> list[int]:
    """Of zeros around a picture, so that a convolution gives a window for each stride."""
    return [(reach - step + 1) // 2 for reach, step in zip(size, stride, strict=True)]


class Layers:
    """The state of one stream. No layer sees the future, so the cutting into blocks never shows."""

    xp: Any = np

    def __init__(self, weights: Mapping[str, Array]) -> None:
        self.weights = weights
        self._earlier: dict[str, Array] = {}

    def weight(self, name: str, *shape: int) -> Array:
        """The shape is for training, which makes each weight when it is first asked for."""
        return self.weights[name]

    def linear(self, name: str, x: Array, width: int) -> Array:
        """(..., any) to (..., width)."""
        rows = x.reshape(-1, x.shape[-1]) @ self.weight(name, x.shape[-1], width)
        rows += self.weight(f"{name}.bias", width)
        return rows.reshape(*x.shape[:-1], width)

    def relu(self, x: Array) -> Array:
        """It may overwrite ``x``."""
        return np.maximum(x, np.zeros(x.shape[1:], x.dtype), out=x)  # a scalar is much slower

    def maximum(self, a: Array, b: Array) -> Array:
        return np.maximum(a, b)

    def softmax(self, x: Array) -> Array:
        weights = np.exp(np.maximum(x - x.max(axis=-1, keepdims=True), -30))  # no subnormals
        return weights / weights.sum(axis=-1, keepdims=True)

    def dense(self, name: str, x: Array, width: int) -> Array:
        return self.relu(self.linear(name, x, width))

    def convolved(
        self, name: str, x: Array, size: tuple[int, int], stride: tuple[int, int], width: int
    ) -> Array:
        """A dense layer over windows of some pictures (any, height, breadth, channels)."""
        padded = np.pad(x, [(margin, margin) for margin in (0, *margins(size, stride), 0)])
        windows = sliding_window_view(padded, size, axis=(1, 2))
        windows = np.moveaxis(windows[:, :: stride[0], :: stride[1]], 3, -1)
        return self.dense(name, windows.reshape(*windows.shape[:3], -1), width)

    def shortened(self, x: Array) -> Array:
        """A clear row gets a length near 1, and a faint one stays near 0."""
        return x * ((x * x).sum(-1)[..., None] + 0.3) ** -0.5

    def join(self, *parts: Array) -> Array:
        return self.xp.concatenate(parts, axis=-1)

    def recall(self, name: str, x: Array, steps: int) -> Array:
        """``x`` after the ``steps`` rows that came before it. At first, those are zeros."""
        if name not in self._earlier:
            self._earlier[name] = self.xp.zeros((steps, *x.shape[1:]), dtype=x.dtype)
        joined = self.xp.concatenate([self._earlier[name], x])
        self._earlier[name] = joined[len(x) :]
        return joined

    def delayed(self, name: str, x: Array, steps: int) -> Array:
        return self.recall(name, x, steps)[: len(x)]

    def running(self, name: str, x: Array, doublings: int, combine: Callable[..., Array]) -> Array:
        """The sum or maximum of the last 2 ** ``doublings`` steps."""
        x = self.recall(name, x, 2**doublings - 1)
        for doubling in range(doublings):
            x = combine(x[2**doubling :], x[: -(2**doubling)])
        return x

    def residual(self, name: str, x: Array, gap: int, *, centred: bool = False) -> Array:
        """A layer over three steps, ``gap`` apart. A centred one answers ``gap`` steps late."""
        joined, width = self.recall(name, x, 2 * gap), x.shape[-1]
        taps = [joined[start : start + len(x)].reshape(-1, width) for start in (0, gap, 2 * gap)]
        first, second, third = self.weight(name, 3 * width, width).reshape(3, width, width)
        rows = taps[0] @ first  # joining the taps would cost nearly as much as the products
        rows += taps[1] @ second
        rows += taps[2] @ third
        rows += self.weight(f"{name}.bias", width)
        return taps[1 if centred else 2].reshape(x.shape) + self.relu(rows.reshape(x.shape))
