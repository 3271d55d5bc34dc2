"""A call cut out of the picture: stretched to a fixed width, with what lies before and after it."""

from typing import NamedTuple

import numpy as np

from scenekit.base.arrays import Floats, Indexes, Mask
from scenekit.recognisers.calls import judge
from scenekit.recognisers.calls.picture import TINY, Picture, across_band, excess, features
from scenekit.recognisers.calls.scales import BINS
from scenekit.recognisers.networks.layers import Layers

WIDTH = 16  # columns across the call
BEFORE = np.array([-40, -14, -6, -2])  # the rows at which the columns before it begin
AFTER = np.array([2, 5, 9, 14])  # and at which those after it end
COLUMNS = len(BEFORE) + WIDTH + len(AFTER)
PACKED = 2 + (1 + COLUMNS) * BINS
CALL = slice(len(BEFORE), len(BEFORE) + WIDTH)


class Patches(NamedTuple):
    """Each field has a row for each call."""

    power: Floats  # (any, COLUMNS, BINS)
    quiet: Floats  # (any, BINS)
    spans: Floats  # (any, 2): the rows at which it begins and ends
    middles: Floats  # (any,): the row at which it was spotted

    @classmethod
    def joined(cls, *some: "Patches") -> "Patches":
        return cls._make(map(np.concatenate, zip(*some, strict=True)))

    @classmethod
    def unpacked(cls, array: Floats) -> "Patches":
        columns, spans = array[:, 2:].reshape(-1, COLUMNS + 1, BINS), array[:, :2].astype(float)
        return cls(columns[:, 1:], columns[:, 0], spans, spans.mean(axis=1))

    def packed(self) -> Floats:
        power = self.power.reshape(-1, COLUMNS * BINS)
        return np.hstack([self.spans, self.quiet, power], dtype=np.float32)

    def at(self, places: slice | Indexes | Mask) -> "Patches":
        return Patches._make(field[places] for field in self)

    @property
    def loudness(self) -> Floats:
        """(any,): of what stands out in the call."""
        sound = excess(self.power[:, CALL], self.quiet[:, None])
        return across_band(sound.mean(axis=1) + TINY)


def cut(picture: Picture, spans: Floats) -> Patches:
    """Each column is the mean of the rows that it covers. Beyond the picture, all is quiet."""
    first, last = spans[:, :1], spans[:, 1:]
    edges = np.hstack(
        [first + BEFORE, first + (last - first) * np.arange(WIDTH + 1) / WIDTH, last + AFTER]
    )
    start = np.floor(edges[:, :1]).astype(int)
    rows = start + np.arange(np.ceil(edges[:, -1:] - start).max(initial=1), dtype=int)
    covered = np.diff(edges[..., None].clip(rows[:, None], rows[:, None] + 1), axis=1)
    is_there = (rows >= 0) & (rows < len(picture.power))
    shares = (covered * is_there[:, None] / np.diff(edges)[..., None]).astype(np.float32)
    quiet = picture.quiet.take(spans[:, 0].astype(int), axis=0, mode="clip")
    power = shares @ picture.power.take(rows, axis=0, mode="clip")
    power += np.maximum(1 - shares.sum(axis=2, keepdims=True), 0) * quiet[:, None]
    return Patches(power, quiet, spans, spans.mean(axis=1))


def overlap(spans: Floats, others: Floats) -> Floats:
    """(spans, others): the share of the shorter one that both cover."""
    shared = np.minimum(spans[:, 1:], others[:, 1]) - np.maximum(spans[:, :1], others[:, 0])
    return np.asarray(shared / np.minimum(np.diff(spans), np.diff(others).T))


def described(layers: Layers, patches: Patches) -> judge.Described:
    rows = features(patches.power, patches.quiet[:, None], patches.loudness[:, None, None])
    return judge.describe(layers, rows, np.diff(patches.spans)[:, 0], patches.quiet)


def places(patches: Patches) -> Floats:
    """As the judge takes them."""
    return np.column_stack([patches.middles, np.log(patches.loudness)])
