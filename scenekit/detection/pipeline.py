"""The stages, joined.

    samples → spectrogram → floor → observation → evidence → cues → readout → lasting → events

Each stage takes a block and gives what it can decide so far; ``last`` makes it give the rest. None
looks further than a fixed number of steps, so memory is bounded and the cutting does not matter.
"""

import threading
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from scenekit.arrays import Floats
from scenekit.audio.resampling import mono
from scenekit.audio.source import Source
from scenekit.detection.cues import Cues
from scenekit.detection.events import Events
from scenekit.detection.evidence import Evidence
from scenekit.detection.floor import Floor
from scenekit.detection.lasting import Lasting
from scenekit.detection.model import Model
from scenekit.detection.observation import Observer
from scenekit.detection.readout import Readout
from scenekit.detection.spectrogram import Spectrogram
from scenekit.errors import ScenekitError
from scenekit.events import Block, Event
from scenekit.interfaces import Solver
from scenekit.solving import checked_stream


@dataclass(frozen=True, kw_only=True)
class Detector:
    """A model with its solver and settings, for any number of recordings."""

    model: Model
    names: tuple[str, ...]
    sensitivities: tuple[float, ...]  # of each sound, then of novelty
    solver: Solver
    gpu: bool = False

    def follow(
        self, source: Source, stop: threading.Event | None = None
    ) -> Iterator[tuple[Block, list[Event]]]:
        """Each block with the events that it decides. However the source ends, so do all events."""
        pipeline, nothing = Pipeline(self), np.zeros(0, np.float32)
        blocks = mono(source, self.model.bands.sample_rate)
        while not (stop and stop.is_set()):
            try:
                samples = next(blocks, None)
            except ScenekitError:
                yield pipeline.push(nothing, last=True)
                raise
            if samples is None:
                break
            yield pipeline.push(samples)
        yield pipeline.push(nothing, last=True)


class Pipeline:
    """The state of every stage, for one recording."""

    def __init__(self, detector: Detector) -> None:
        model = detector.model
        solve = checked_stream(detector.solver, model.atoms.vectors, gpu=detector.gpu)
        self._spectrogram = Spectrogram(model.bands)
        self._floor = Floor(model.spectra)
        self._observer = Observer(model.bands)
        self._evidence = Evidence(model.atoms, solve)
        self._cues = Cues()
        self._readout = Readout(model.network)
        self._lasting = Lasting(len(model.bands.frequencies), len(detector.names))
        self._events = Events(detector.names, detector.sensitivities)

    def push(self, samples: Floats, *, last: bool = False) -> tuple[Block, list[Event]]:
        spectrogram = self._spectrogram.push(samples, last=last)
        power, floor = self._floor.push(spectrogram, last=last)
        observed = self._observer.push(power, floor, last=last)
        weighed = self._evidence.push(observed, last=last)
        cued = self._cues.push(weighed, last=last)
        chances, activity = self._readout.push(cued, last=last)
        chances, activity = self._lasting.push(power, floor, chances, activity)
        events = self._events.push(chances, activity, last=last)
        frames = spectrogram.reshape(-1, spectrogram.shape[2])
        return Block(samples=samples, spectrogram=frames, scores=chances), events
