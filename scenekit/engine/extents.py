"""The band of each event that the model finds."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from scenekit.audio.activity import band_of, emphasis
from scenekit.base.arrays import Floats
from scenekit.engine.model.features import BANDS
from scenekit.engine.timing import STEP_SECONDS
from scenekit.events import Event

HEARD_STEPS = 9  # of an event, that have surely been heard when it is announced
KEPT_STEPS = 900  # more than any block holds
NOISE_PEAKS = 3  # times the floor, which a step of noise seldom passes


class Extents:
    """A taught sound has its takes' band, since others may sound with it. The rest are measured."""

    def __init__(self, hertz: Floats, start: float) -> None:
        self._hertz = hertz
        self._excess: Floats = np.zeros((0, BANDS), np.float32)
        self._origin = start  # the time of its first row
        self._open: dict[int, tuple[float, float]] = {}

    def hear(self, power: Floats, floor: Floats) -> None:
        """Power (steps, frames, BANDS), and the floor under each step."""
        gone = max(0, len(self._excess) - KEPT_STEPS)
        excess = np.maximum(power.sum(axis=1) / power.shape[1] - NOISE_PEAKS * floor, 0)
        self._excess = np.concatenate([self._excess[gone:], excess])
        self._origin += gone * STEP_SECONDS

    def banded(self, event: Event, taught: Mapping[str, tuple[float, float]]) -> Event:
        if event.phase == "end":
            low, high = self._open.pop(event.id)
        else:
            band = taught[event.label] if event.kind == "known" else self._measured(event.onset)
            low, high = self._open[event.id] = band
        return replace(event, low_hz=low, high_hz=high)

    def _measured(self, onset: float) -> tuple[float, float]:
        first = max(0, round((onset - self._origin) / STEP_SECONDS))
        spectrum = self._excess[first:][:HEARD_STEPS].sum(axis=0) / emphasis(self._hertz)
        return band_of(spectrum, self._hertz, (0, float(self._hertz[-1])))
