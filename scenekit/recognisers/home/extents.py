"""The band of what is novel, or is talk or music."""

import numpy as np

from scenekit.audio.dsp.activity import band_of, emphasis
from scenekit.base.arrays import Floats
from scenekit.engine.spectrogram import BANDS
from scenekit.engine.timing import STEP_SECONDS

HEARD_STEPS = 9  # of an event, that have surely been heard when it is announced
KEPT_STEPS = 900  # more than any block holds
NOISE_PEAKS = 3  # times the floor, which a step of noise seldom passes


class Extents:
    def __init__(self, hertz: Floats) -> None:
        self._hertz = hertz
        self._excess: Floats = np.zeros((0, BANDS), np.float32)
        self._origin = 0.0  # the time of its first row

    def hear(self, power: Floats, floor: Floats) -> None:
        """Each step's power and the floor under it, both (steps, BANDS)."""
        gone = max(0, len(self._excess) - KEPT_STEPS)
        excess = np.maximum(power - NOISE_PEAKS * floor, 0)
        self._excess = np.concatenate([self._excess[gone:], excess])
        self._origin += gone * STEP_SECONDS

    def band_at(self, onset: float) -> tuple[float, float]:
        first = max(0, round((onset - self._origin) / STEP_SECONDS))
        spectrum = self._excess[first:][:HEARD_STEPS].sum(axis=0) / emphasis(self._hertz)
        return band_of(spectrum, self._hertz, (0, float(self._hertz[-1])))
