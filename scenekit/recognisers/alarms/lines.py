"""A beep is a line in the spectrum, so it shows in two ways.

Its frequency's *level* rises, and so does its *height* above the frequencies around it. Other
sounds spoil the first, and a room's echo the second, so either may show that a beep has stopped.
"""

from typing import NamedTuple

import numpy as np

from scenekit.audio.dsp.frames import frames_of, hann, power_spectra
from scenekit.audio.dsp.resampling import Resampler
from scenekit.base.arrays import Floats, Indexes

RATE = 10_000
LENGTH, HOP = 512, 200  # of a frame, in samples
FRAME_RATE = RATE // HOP
BIN_HERTZ = RATE / LENGTH
BINS = 231  # up to 4.5 kHz
NEAR, FAR = 3, 11  # bins on either side: those between these lie around a frequency
MOST_HEIGHT = 20  # decibels. Beyond that, a line is no surer.
PAST_FRAMES = 160  # more than any pattern looks back

_APART = abs(np.arange(LENGTH // 2 + 1)[:, None] - np.arange(BINS))
_AROUND = ((_APART > NEAR) & (_APART <= FAR)).astype(np.float32) / (2 * (FAR - NEAR))


class Strength(NamedTuple):
    """In decibels."""

    level: Floats
    height: Floats

    def over(self, other: "Strength") -> Floats:
        return np.asarray(np.maximum(self.level - other.level, self.height - other.height))


class Lines:
    """The strength of each frequency in the recent frames. Before the audio, there is silence."""

    def __init__(self, sample_rate: int) -> None:
        self._resampler = Resampler(sample_rate, RATE)
        self._samples: Floats = np.zeros(LENGTH // 2 + PAST_FRAMES * HOP, np.float32)
        self._rows: Floats = np.zeros((2, 0, BINS), np.float32)  # levels, and heights
        self._first = -PAST_FRAMES  # the frame of the first row

    @property
    def end(self) -> int:
        return self._first + len(self._rows[0])

    def push(self, samples: Floats, *, last: bool) -> None:
        self._add(self._resampler.push(samples, last=last))

    def add_silence(self, frames: int) -> None:
        self._add(np.zeros(frames * HOP, np.float32))

    def forget(self, before: int) -> None:
        """No round will begin before that frame."""
        gone = max(0, before - PAST_FRAMES - self._first)
        self._rows = self._rows[:, gone:]
        self._first += gone

    def between(self, first: int, end: int) -> Floats:
        """The levels and heights (2, frames, BINS)."""
        return self._rows[:, first - self._first : end - self._first]

    def frames(self, starts: Indexes, count: int, bins: Indexes) -> Floats:
        """The levels and heights (2, ..., count) from each start, in its bin."""
        places = (starts - self._first) * BINS + bins
        return self._rows.reshape(2, -1).take(places[..., None] + BINS * np.arange(count), axis=1)

    def mean(self, starts: Indexes, count: int, bins: Indexes) -> Strength:
        return Strength(*self.frames(starts, count, bins).mean(axis=-1))

    def _add(self, samples: Floats) -> None:
        samples = np.concatenate([self._samples, samples])
        frames = frames_of(samples, LENGTH, HOP)
        self._samples = samples[len(frames) * HOP :]
        power = power_spectra(frames, hann(LENGTH))
        power[:, 1:-1] += power[:, :-2] + power[:, 2:]  # so that a pitch may waver
        levels = np.log(power + np.float32(1e-20)) * np.float32(10 / np.log(10))  # log10 is slower
        heights = (levels[:, :BINS] - levels @ _AROUND).clip(0, MOST_HEIGHT)
        self._rows = np.concatenate([self._rows, [levels[:, :BINS], heights]], axis=1)
