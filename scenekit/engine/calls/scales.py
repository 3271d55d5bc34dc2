"""The frame, step and band with which some calls are looked at. They follow from the takes."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from scenekit.base.arrays import Floats

CALL_ROWS = 16  # that the shortest call spans
FRAME_ROWS = 4  # that a frame spans, at most
BINS = (16, 40)  # across the band: the least and the most
FINEST = 0.015  # of its pitch: the width of a bin, since no animal repeats itself more exactly
MARGIN = 0.15  # of the band, on either side
LOBE_BINS = 1.5  # the width of the window's main lobe
SAFE_RATE = 2.3  # times the highest frequency, which leaves the resampler's filter room
LOWEST_RATE = 2000  # resampling to less would hold audio back for seconds
SHARED_LENGTHS = 4  # the ratio of the longest sound in one scale to the shortest
SHARED_WIDTHS = 8  # and of their bands


class Shape(NamedTuple):
    """Of a sound's usual call."""

    seconds: float
    low: float
    high: float
    rate: int  # of its takes


@dataclass(frozen=True)
class Scale:
    rate: float
    frame: int  # in samples
    hop: int
    pooled: int  # frames to a row
    edges: tuple[int, ...]  # of the bins, among the frame's own

    @property
    def step(self) -> float:
        """Seconds from one row to the next."""
        return self.hop * self.pooled / self.rate

    def seconds(self, row: float) -> float:
        """The time of a place among the rows, where row n reaches from n to n + 1."""
        return row * self.step - self.hop / 2 / self.rate

    def row(self, seconds: float) -> float:
        return (seconds - self.seconds(0)) / self.step

    @cached_property
    def hertz(self) -> Floats:
        """Of each bin's middle."""
        edges = np.array(self.edges)
        return np.asarray((edges[:-1] + edges[1:] - 1) / 2 * self.rate / self.frame)


def grouped(shapes: Sequence[Shape]) -> list[list[int]]:
    """The places of the sounds that share each scale: those that could be taken for each other."""
    groups: list[list[int]] = []
    for place in sorted(range(len(shapes)), key=shapes.__getitem__):
        for group in groups:
            if _are_near([shapes[n] for n in (*group, place)]):
                group.append(place)
                break
        else:
            groups.append([place])
    return groups


def _are_near(shapes: list[Shape]) -> bool:
    seconds, lows, highs, _ = np.array(shapes).T
    narrowest = max((highs - lows).min(), BINS[0] * FINEST * lows.min())
    return bool(
        seconds.max() <= SHARED_LENGTHS * seconds.min()
        and highs.max() - lows.min() <= SHARED_WIDTHS * narrowest
        and lows[-1] <= (1 + MARGIN) * highs[:-1].max()
        and lows[:-1].min() <= (1 + MARGIN) * highs[-1]
    )


def scale_of(shapes: Sequence[Shape]) -> Scale:
    step = min(shape.seconds for shape in shapes) / CALL_ROWS
    low, high = min(shape.low for shape in shapes), max(shape.high for shape in shapes)
    middle, width = (low + high) / 2, (1 + 2 * MARGIN) * (high - low)
    rate = float(max(shape.rate for shape in shapes))

    finest = max(width / BINS[1], FINEST * middle)
    span = min(FRAME_ROWS * step, LOBE_BINS / finest)
    width = max(width, BINS[0] * max(finest, 1 / span))
    low = max(0, middle - width / 2)
    high = min(rate / 2, low + width)
    while rate / 2 >= max(SAFE_RATE * high, LOWEST_RATE):
        rate /= 2

    frame = int(2 ** max(4, round(np.log2(span * rate))))
    pooled = int(np.ceil(2 * step * rate / frame))
    first, end = int(low * frame / rate), int(high * frame / rate) + 1
    bins = int(np.clip(round((high - low) / finest), 2, BINS[1]))
    edges = np.unique(np.linspace(first, max(end, first + 2), bins + 1).astype(int))
    return Scale(rate, frame, max(1, round(step * rate / pooled)), pooled, tuple(edges.tolist()))
