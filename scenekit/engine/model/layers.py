"""What the network is built from: weights, and the steps that each layer remembers."""

import hashlib
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from scenekit.base.arrays import Array, Floats

WEIGHTS = Path(__file__).with_name("weights.npz")


@cache
def shipped() -> dict[str, Floats]:
    with WEIGHTS.open("rb") as file:
        return {name: array.astype(np.float32) for name, array in np.load(file).items()}


@cache
def weights_digest() -> str:
    return hashlib.sha256(WEIGHTS.read_bytes()).hexdigest()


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
        return np.maximum(x, 0, out=x)

    def maximum(self, a: Array, b: Array) -> Array:
        return np.maximum(a, b)

    def softmax(self, x: Array) -> Array:
        weights = np.exp(np.maximum(x - x.max(axis=-1, keepdims=True), -30))  # no subnormals
        return weights / weights.sum(axis=-1, keepdims=True)

    def dense(self, name: str, x: Array, width: int) -> Array:
        return self.relu(self.linear(name, x, width))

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
        joined = self.recall(name, x, 2 * gap)
        taps = [joined[start : start + len(x)] for start in (0, gap, 2 * gap)]
        return taps[1 if centred else 2] + self.dense(name, self.join(*taps), x.shape[-1])
