"""Samples are cut into frames, and the front end turns those into power."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import soxr

from scenekit.audio.dsp.activity import MEL_HERTZ, emphasis
from scenekit.audio.dsp.frames import frames_of
from scenekit.base.arrays import Floats
from scenekit.engine.timing import FRAME_SECONDS, FRAME_SPAN_SECONDS, STEP_FRAMES
from scenekit.errors import ScenekitError, blaming
from scenekit.plugin.interfaces import FrontEnd

BANDS = 96  # that the bundled recognisers share, whatever the front end
FRAMES_AT_ONCE = 128  # so that they stay in the processor's cache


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

    @property
    def model_frequencies(self) -> Floats:
        """The centres (BANDS,) of the model's bands."""
        lowest, highest = self.frequencies[[0, -1]] + MEL_HERTZ
        return np.asarray(np.geomspace(lowest, highest, BANDS) - MEL_HERTZ)

    @cached_property
    def onto_model(self) -> Floats | None:
        """A matrix (bands, BANDS) that shares power out among the model's, if they differ."""
        places = np.log(self.frequencies + MEL_HERTZ)
        places = (places - places[0]) / (places[-1] - places[0]) * (BANDS - 1)
        if len(places) == BANDS and np.allclose(places, np.arange(BANDS), atol=0.01):
            return None
        widths = np.maximum(np.gradient(places), 1)[:, None]
        shares = np.maximum(1 - abs(places[:, None] - np.arange(BANDS)) / widths, 1e-9)
        return np.asarray(shares / shares.sum(axis=1, keepdims=True), np.float32)

    def for_model(self, power: Floats) -> Floats:
        """Power (..., bands) in the model's bands, which span the same range on the mel scale."""
        return power if self.onto_model is None else power @ self.onto_model

    @cached_property
    def _emphasis(self) -> Floats:
        return emphasis(self.frequencies)

    def power(self, samples: Floats) -> Floats:
        """Emphasised power (frames, bands) of each frame that fits wholly into the samples."""
        frames = frames_of(samples, round(self.sample_rate * FRAME_SPAN_SECONDS), self.hop)
        power = np.empty((len(frames), len(self.frequencies)), np.float32)
        with blaming("front end", self.frontend.name):
            for start in range(0, len(frames), FRAMES_AT_ONCE):
                some = slice(start, start + FRAMES_AT_ONCE)
                power[some] = self.frontend.transform(frames[some], self.design)
        if power.size and not 0 <= power.min() <= power.max() < np.inf:
            raise ScenekitError(
                f"The front end {self.frontend.name!r} gave power from {power.min()} to "
                f"{power.max()}. Power must be finite and not negative."
            )
        power *= self._emphasis
        return power

    def of_clip(self, samples: Floats, rate: int) -> Floats:
        """A whole clip's power (steps, frames, BANDS) for the model. There is at least one step."""
        return self.for_model(Spectrogram(self).push(self.clip(samples, rate), last=True))

    def clip(self, samples: Floats, rate: int) -> Floats:
        """At this rate, and no shorter than a frame."""
        if rate != self.sample_rate:
            samples = soxr.resample(samples, rate, self.sample_rate)
        missing = round(self.sample_rate * FRAME_SPAN_SECONDS) - len(samples)
        if missing > 0:  # with the clip in the middle of the one frame, where its window is open
            samples = np.pad(samples, (missing // 2, missing - missing // 2))
        return samples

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
