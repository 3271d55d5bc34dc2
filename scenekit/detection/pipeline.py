"""The stages, joined.

    samples → spectrogram → floor → observation → evidence → cues → readout → lasting → events

Each stage takes a block and gives what it can decide so far; ``last`` makes it give the rest. None
looks further than a fixed number of steps, so memory is bounded and the cutting does not matter.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from scenekit.arrays import Floats
from scenekit.audio.resampling import mono
from scenekit.audio.source import BLOCK_SECONDS, Source
from scenekit.detection.cues import Cues
from scenekit.detection.events import Events
from scenekit.detection.evidence import Evidence
from scenekit.detection.floor import Floor, Opening
from scenekit.detection.lasting import Lasting
from scenekit.detection.model import Model
from scenekit.detection.observation import Observed, Observer
from scenekit.detection.readout import Readout
from scenekit.detection.spectrogram import Spectrogram
from scenekit.events import Block, Event
from scenekit.interfaces import Solver

RECENT_STEPS = 40  # more than the naming stages look back and ahead


@dataclass(frozen=True, kw_only=True)
class Detector:
    """A model with its solver and settings, for any number of recordings."""

    model: Model
    names: tuple[str, ...]
    sensitivities: tuple[float, ...]  # of each sound, then of novelty
    solver: Solver
    gpu: bool = False
    key: str = ""  # a digest of all that the model was fitted from
    taught_rate: int = 0  # twice the highest frequency that both the takes and the bands have

    def follow(self, source: Source) -> Iterator[tuple[Block, list[Event]]]:
        """Each block of a recording, with the events that it decides."""
        pipeline = Pipeline(self)
        held: Floats = np.zeros(0, np.float32)
        for samples in mono(source, rate := self.model.bands.sample_rate):
            if len(held) >= BLOCK_SECONDS * rate / 2:  # a short file goes through in one push
                yield pipeline.push(held)
                held = held[:0]
            held = np.concatenate([held, samples])
        yield pipeline.push(held, last=True)


class Pipeline:
    """The state of every stage, for one unbroken stretch of audio that begins at ``start``."""

    def __init__(
        self, detector: Detector, start: float = 0, ids: Iterator[int] | None = None
    ) -> None:
        model = detector.model
        self.detector, self.seconds = detector, start
        self._spectrogram = Spectrogram(model.bands)
        self._floor = Floor(model.spectra)
        self._observer = Observer(model.bands)
        self._naming = _Naming(detector)
        self._lasting = Lasting(len(model.bands.frequencies), len(detector.names))
        self._events = Events(detector.names, detector.sensitivities, start, ids)
        self._recent: deque[Observed] = deque()

    def push(self, samples: Floats, *, last: bool = False) -> tuple[Block, list[Event]]:
        spectrogram = self._spectrogram.push(samples, last=last)
        power, floor = self._floor.push(spectrogram, last=last)
        observed = self._observer.push(power, floor, last=last)
        chances, activity = self._naming.push(observed, last=last, opening=self._floor.opening)
        chances, activity = self._lasting.push(power, floor, chances, activity)
        events = self._events.push(chances, activity, last=last)

        self._remember(observed)
        frames = spectrogram.reshape(-1, spectrogram.shape[2])
        block = Block(start=self.seconds, samples=samples, spectrogram=frames, scores=chances)
        self.seconds += len(samples) / self.detector.model.bands.sample_rate
        return block, events

    def finish(self) -> tuple[Block, list[Event]]:
        return self.push(np.zeros(0, np.float32), last=True)

    def adopt(self, detector: Detector) -> list[Event]:
        """Go on with other sounds in the same bands. Gives the ends of forgotten sounds' events."""
        self._naming = _Naming(detector)
        for observed in self._recent:  # this brings the new stages to where the old ones stood
            self._naming.push(observed, last=False)
        old, self.detector = self.detector, detector
        moves = {i: detector.names.index(n) for i, n in enumerate(old.names) if n in detector.names}
        self._lasting.rearrange(moves, len(detector.names))
        return self._events.rearrange(moves, detector.names, detector.sensitivities)

    def _remember(self, observed: Observed) -> None:
        if len(observed.contrast):
            self._recent.append(Observed._make(part[-RECENT_STEPS:].copy() for part in observed))
        while sum(len(o.contrast) for o in islice(self._recent, 1, None)) >= RECENT_STEPS:
            self._recent.popleft()


class _Naming:
    """The stages that depend on which sounds were taught."""

    def __init__(self, detector: Detector) -> None:
        self._evidence = Evidence(detector.model.views, detector.solver, gpu=detector.gpu)
        self._cues = Cues()
        self._readout = Readout(detector.model.network)

    def push(
        self, observed: Observed, *, last: bool, opening: Opening = "background"
    ) -> tuple[Floats, Floats]:
        weighed = self._evidence.push(observed, last=last)
        return self._readout.push(self._cues.push(weighed, last=last), last=last, opening=opening)
