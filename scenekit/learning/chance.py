"""Random draws that the made-up sounds and scenes share."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np
from numpy.random import Generator

from scenekit.arrays import Floats

T = TypeVar("T")


def between(low: float, high: float, rng: Generator) -> float:
    """A number drawn evenly on a logarithmic scale."""
    return float(low * (high / low) ** rng.random())


def one_of(items: Sequence[T], rng: Generator) -> T:
    return items[int(rng.integers(len(items)))]


def curves(places: Floats, knots: int, count: int, rng: Generator) -> Floats:
    """Random curves (count, places) of about unit size, straight between evenly spaced knots."""
    tents = np.maximum(1 - abs(places * (knots - 1) - np.arange(knots, dtype="f4")[:, None]), 0)
    return np.asarray(rng.standard_normal((count, knots), np.float32) @ tents)


def field(places: Floats, knots: int, frames: int, frames_apart: float, rng: Generator) -> Floats:
    """A random curve (frames, places) that drifts into another every so many frames."""
    rows = curves(places, knots, int(frames / frames_apart) + 2, rng)
    part, row = np.modf(np.arange(frames, dtype="f4") / np.float32(frames_apart))
    before = row.astype(int)
    return np.asarray(rows[before] + part[:, None] * np.diff(rows, axis=0)[before])


def gain(decibels: Floats) -> Floats:
    return np.asarray(np.exp(decibels * np.float32(np.log(10) / 10)))
