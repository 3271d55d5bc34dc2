"""Stage 1: samples are cut into frames, and the front end turns those into power."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from scenekit.arrays import Floats
from scenekit.detection.timing import FRAME_SECONDS, FRAME_SPAN_SECONDS, STEP_FRAMES
from scenekit.errors import ScenekitError, blaming
from scenekit.interfaces import FrontEnd

FRAMES_AT_ONCE = 128  # so that they stay in the processor's cache


def emphasis(hertz: Floats) -> Floats:
    """Weights that rise with frequency, so that rumble does not count as loudness."""
    kilohertz = hertz.clip(1) / 1000
    return np.asarray(kilohertz**1.75 / (kilohertz + 0.3), np.float32)


@dataclass(frozen=True, eq=False)
class Bands:
    """A front end, set up for one sample rate."""

    frontend: FrontEnd
    sample_rate: int
    design: dict[str, Floats]

    @classmethod
    def designed(cls, frontend: FrontEnd, sample_rate: int) -> "Bands":
        with blaming("front end", frontend.name):
            design = frontend.design(sample_rate, round(sample_rate * FRAME_SPAN_SECONDS))
            if len(design["frequencies"]) < 2 or (np.diff(design["frequencies"]) <= 0).any():
                raise ValueError("its frequencies must be two or more, and rise")
            return cls(frontend, sample_rate, {k: np.asarray(v) for k, v in design.items()})

    @property
    def frequencies(self) -> Floats:
        return self.design["frequencies"]

    @cached_property
    def places(self) -> Floats:
        """Where each band lies, from 0 to 1, on a scale that is even to the ear."""
        pitch = np.log(self.frequencies + 700)
        return np.asarray((pitch - pitch[0]) / (pitch[-1] - pitch[0]), np.float32)

    @cached_property
    def _emphasis(self) -> Floats:
        return emphasis(self.frequencies)

    def power(self, samples: Floats) -> Floats:
        """Emphasised power (frames, bands) of each frame that fits wholly into the samples."""
        length = round(self.sample_rate * FRAME_SPAN_SECONDS)
        if len(samples) < length:
            return np.zeros((0, len(self.frequencies)), np.float32)
        frames = sliding_window_view(samples, length)[:: self.hop]
        power = np.empty((len(frames), len(self.frequencies)), np.float32)
        with blaming("front end", self.frontend.name):
            for start in range(0, len(frames), FRAMES_AT_ONCE):
                some = slice(start, start + FRAMES_AT_ONCE)
                power[some] = self.frontend.transform(frames[some], self.design)
        if not 0 <= power.min() <= power.max() < np.inf:
            raise ScenekitError(
                f"The front end {self.frontend.name!r} gave power from {power.min()} to "
                f"{power.max()}. Power must be finite and not negative."
            )
        power *= self._emphasis
        return power

    def matches(self, other: "Bands") -> bool:
        return (self.frontend.name, self.sample_rate, self.design.keys()) == (
            other.frontend.name,
            other.sample_rate,
            other.design.keys(),
        ) and all(np.array_equal(array, other.design[name]) for name, array in self.design.items())

    @property
    def hop(self) -> int:
        return round(self.sample_rate * FRAME_SECONDS)


class Spectrogram:
    def __init__(self, bands: Bands) -> None:
        self._bands = bands
        self._samples: Floats = np.zeros(0, np.float32)
        self._frames = bands.power(self._samples)

    def push(self, samples: Floats, *, last: bool) -> Floats:
        """Power (steps, frames, bands) of the steps that are now complete."""
        samples = np.concatenate([self._samples, samples])
        new = self._bands.power(samples)
        self._samples = samples[len(new) * self._bands.hop :]
        frames = np.concatenate([self._frames, new])
        if last and len(frames):  # padding the samples instead would make a click
            frames = np.pad(frames, ((0, -len(frames) % STEP_FRAMES), (0, 0)), mode="edge")
        whole = len(frames) - len(frames) % STEP_FRAMES
        self._frames = frames[whole:]
        return frames[:whole].reshape(-1, STEP_FRAMES, frames.shape[1])
