"""From a spectrogram of any bands to columns of bytes that a browser can draw."""

import numpy as np
from numpy.typing import NDArray

ROWS = 96
RANGE_DECIBELS = 60  # above the background, from black to white
SETTLING_FRAMES = 500  # in which the background's level is followed


class Picture:
    def __init__(self, frequencies: NDArray[np.floating]) -> None:
        pitch = np.log(frequencies + 700)  # even to the ear
        rows = np.linspace(pitch[0], pitch[-1], ROWS)
        self._firsts = np.interp(rows, pitch, np.arange(len(pitch))).round().astype(int)
        self.hertz: list[int] = frequencies[self._firsts].round().astype(int).tolist()
        self._background: float | None = None

    def columns(self, power: NDArray[np.floating]) -> bytes:
        """``ROWS`` bytes for each frame, the lowest band first. The gain does not matter."""
        if not len(power):
            return b""
        decibels = 10 * np.log10(np.maximum.reduceat(power, self._firsts, axis=1) + 1e-20)
        if (level := float(np.median(decibels))) > -190:  # else it is digital silence
            former = level if self._background is None else self._background
            pace = len(power) / SETTLING_FRAMES * (10 if level < former else 1)
            self._background = former + min(1, pace) * (level - former)
        shades = (decibels - (self._background or 0) + 3) / RANGE_DECIBELS
        return bytes((255 * shades.clip(0, 1)).astype(np.uint8).tobytes())
