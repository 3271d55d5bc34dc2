"""The frame, step and band with which some calls are looked at. They follow from the takes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from scenekit.base.arrays import Floats

CALL_ROWS = 12  # that a usual call spans
FRAME_ROWS = 3.5  # that a frame spans, at most
BINS = 48
INNER = slice(4, -4)  # the bins across the band
FLANKS = np.array([0.08, 0.25, 0.6, 1.4])  # of its width: wide bins, which give away a click
PITCH_ROOM = 1.17  # the ratio by which another individual may lie above or below the takes
LOBE_BINS = 1.5  # the width of the window's main lobe
FEWEST_LOBES = 8  # across the band
LOWEST_RATE = 2000  # resampling to less would hold audio back for seconds
SHARED_LENGTHS = 3.2  # the ratio of the longest sound in one scale to the shortest
SHARED_WIDTHS = 4  # and of the scale's band to the narrowest sound's


class Shape(NamedTuple):
    """Of a sound's usual call."""

    seconds: float
    low: float
    high: float
    rate: int  # of its takes

    @property
    def roomy(self) -> tuple[float, float]:
        return self.low / PITCH_ROOM, min(self.high * PITCH_ROOM, self.rate / 2)


@dataclass(frozen=True)
class Scale:
    rate: float
    frame: int  # in samples
    hop: int
    pooled: int  # frames to a row
    low: float  # in Hz
    high: float

    @property
    def step(self) -> float:
        """Seconds from one row to the next."""
        return self.hop * self.pooled / self.rate

    def seconds(self, row: float) -> float:
        """The time of a place among the rows, where row n reaches from n to n + 1."""
        return row * self.step - self.hop / 2 / self.rate

    def rows(self, seconds: ArrayLike) -> Floats:
        return np.subtract(seconds, self.seconds(0)) / self.step

    @property
    def edges(self) -> Floats:
        """Of the bins, in Hz. Higher ones are wider, so a change of pitch mostly shifts a call."""
        width = self.high - self.low
        inner = np.geomspace(self.low + width / 2, self.high + width / 2, BINS - 7) - width / 2
        return np.concatenate([self.low - width * FLANKS[::-1], inner, self.high + width * FLANKS])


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
    seconds = [shape.seconds for shape in shapes]
    lows, highs = np.transpose([shape.roomy for shape in shapes])
    return bool(
        max(seconds) <= SHARED_LENGTHS * min(seconds)
        and highs.max() - lows.min() <= SHARED_WIDTHS * (highs - lows).min()
        and lows[-1] <= highs[:-1].max()
        and lows[:-1].min() <= highs[-1]
    )


def scale_of(shapes: Sequence[Shape]) -> Scale:
    seconds = [shape.seconds for shape in shapes]
    step = (min(seconds) * max(seconds)) ** 0.5 / CALL_ROWS
    low = min(shape.roomy[0] for shape in shapes)
    high = max(shape.roomy[1] for shape in shapes)
    rate = float(max(shape.rate for shape in shapes))

    frame_seconds = min(FRAME_ROWS * step, LOBE_BINS * BINS / (high - low))
    width = min(max(high - low, FEWEST_LOBES / frame_seconds), rate / 2)
    low = float(np.clip((low + high - width) / 2, 0, rate / 2 - width))
    while rate / 2 >= max(2 * (low + width + FLANKS[-2] * width), LOWEST_RATE):
        rate /= 2

    frames = np.outer([4, 5, 6], 2 ** np.arange(1, 20)).ravel()  # lengths that transform quickly
    frame = int(frames[abs(np.log(frames / (frame_seconds * rate))).argmin()])
    pooled = int(np.ceil(2 * step * rate / frame))
    return Scale(rate, frame, max(1, round(step * rate / pooled)), pooled, low, float(low + width))
