"""The stages, joined.

    samples → spectrogram → floor → encoder → solver → readout → scoring → lasting → events
            ↘ fine spectrogram → heights of lines → solver ↗
            ↘ for each scale of calls: picture → spotter → solver → judge → bouts ↗
                          ↘ moments of the taught steady sounds → steady ↗
                          ↘ where normal sound was taught: moments → departures ↗

Each stage takes a block and gives what it can decide so far; ``last`` makes it give the rest. None
looks further than a fixed number of steps, so memory is bounded and the cutting does not matter.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count

import numpy as np

from scenekit.audio.resampling import Resampler, mono
from scenekit.audio.source import Source, block_length
from scenekit.base.arrays import Floats
from scenekit.engine.callers import Calls
from scenekit.engine.calls.bouts import Bouts, Caller
from scenekit.engine.calls.finding import Call
from scenekit.engine.detector import Detector
from scenekit.engine.events import Events, columns, threshold_for
from scenekit.engine.explaining import Explaining
from scenekit.engine.extents import Extents
from scenekit.engine.floor import Floor
from scenekit.engine.lasting import Lasting
from scenekit.engine.lines import BINS, FineSpectrogram, heights_of
from scenekit.engine.model.encoder import encode
from scenekit.engine.model.features import features
from scenekit.engine.model.layers import Layers, shipped
from scenekit.engine.model.readout import LAG_STEPS
from scenekit.engine.naming import Heard, Naming
from scenekit.engine.normal.departures import Departures
from scenekit.engine.prominence import Prominence
from scenekit.engine.scoring import NOVEL, TALK, Scoring
from scenekit.engine.spectrogram import Spectrogram
from scenekit.engine.steady import Steady
from scenekit.engine.timing import STEP_FRAMES, STEP_SECONDS
from scenekit.events import Block, Event

RECENT_STEPS = 140  # more than the naming looks back
TALK_STEPS = 900  # for which ``talk`` can answer


class Stream:
    """The state of every stage, for one unbroken stretch of audio that begins at ``start``.

    ``rate`` is that of its samples, if it is not the detector's.
    """

    def __init__(
        self,
        detector: Detector,
        start: float = 0,
        ids: Iterator[int] | None = None,
        rate: int | None = None,
    ) -> None:
        self.detector, self.seconds, self._start = detector, start, start
        ids, rate = ids or count(1), rate or detector.sample_rate
        self._resampler = Resampler(rate, detector.sample_rate)
        self._finders = [c.finder(rate, detector.solver, gpu=detector.gpu) for c in detector.calls]
        self._bouts = [
            Bouts(_callers(detector, calls), calls.repertoire.scale.step, start, ids)
            for calls in detector.calls
        ]
        self._explaining = Explaining(round(detector.novelty_delay / STEP_SECONDS))
        self._extents = Extents(detector.bands.model_frequencies, start)
        self._spectrogram = Spectrogram(detector.bands)
        self._fine = FineSpectrogram(detector.sample_rate)
        self._floor = Floor(detector.spectra)
        self._layers = Layers(shipped())
        self._naming = Naming(detector)
        self._scoring = Scoring(len(detector.names))
        self._prominence = Prominence(detector.bands.model_frequencies < rate / 2)
        self._steady = Steady(detector.steady)
        self._lasting = Lasting(len(detector.names))
        self._events = Events(columns(detector), start, ids)
        self._ids = ids
        self._departures = self._watching(start)
        self._steps = 0  # of power so far
        self._recent: Heard | None = None
        self._talk: Floats = np.zeros(0, np.float32)
        self._judged = -LAG_STEPS  # the step that the next verdict is on

    def push(self, samples: Floats, *, last: bool = False) -> tuple[Block, list[Event]]:
        """``samples`` are mono."""
        called, heard_calls = self._find_calls(samples, last=last)
        samples = self._resampler.push(samples, last=last)
        spectrogram = self._spectrogram.push(samples, last=last)
        power, floor, usual = self._floor.push(
            self.detector.bands.for_model(spectrogram), last=last
        )
        odds = self._log_odds(power, floor, usual, self._fine.push(samples, len(power)))
        if last and self._recent:  # the last verdicts are drawn out by a little of the bare floor
            quiet = np.tile(self._floor.latest, (LAG_STEPS, STEP_FRAMES, 1))
            fine = np.zeros((LAG_STEPS, BINS), np.float32)
            odds = np.vstack([odds, self._log_odds(quiet, quiet[:, 0], quiet[:, 0], fine)])
        scores = self._scoring.push(odds, is_clip=self._floor.is_clip)
        scores = self._prominence.push(power, floor, scores, self.detector.normal)
        scores = self._lasting.push(power, floor, scores, self._steady.push(power, len(scores)))
        self._extents.hear(power, floor)
        self._steps += len(power)
        events = self._events.push(self._explaining.push(scores, heard_calls, last=last), last=last)
        events = [self._extents.banded(event, self.detector.extents) for event in events] + called
        for event in called:  # for a meter to show
            scores[-1:, self.detector.names.index(event.label)] = event.score
        self._talk = np.concatenate([self._talk[-TALK_STEPS:], scores[:, TALK]])

        block = Block(
            start=self.seconds,
            samples=samples,
            spectrogram=spectrogram.reshape(-1, spectrogram.shape[2]),
            scores=scores[:, : NOVEL + 1],
            lasted=self._events.lasted,
        )
        if self._departures:
            trend, abnormal = self._departures.push(power, scores[:, TALK], last=last)
            block = replace(block, trend=trend, lasted={**block.lasted, **self._departures.lasted})
            events += abnormal
        self.seconds += len(samples) / self.detector.sample_rate
        return block, events

    def finish(self) -> tuple[Block, list[Event]]:
        return self.push(np.zeros(0, np.float32), last=True)

    def talk(self, start: float, end: float) -> float:
        """The highest probability of talk between two recent times."""
        zero = self._start + (max(0, self._judged) - len(self._talk)) * STEP_SECONDS
        first, last = (max(0, round((time - zero) / STEP_SECONDS)) for time in (start, end))
        return float(self._talk[first:last].max(initial=0))

    def can_adopt(self, detector: Detector) -> bool:
        old, new = (
            [d.method, *((c.key, c.names) for c in d.calls)] for d in (self.detector, detector)
        )
        return old == new

    def adopt(self, detector: Detector) -> list[Event]:
        """Go on with another detector. Gives the ends of forgotten sounds."""
        for bouts, calls in zip(self._bouts, detector.calls, strict=True):
            bouts.callers = _callers(detector, calls)
        self._naming = Naming(detector)
        if self._recent:  # this brings the new naming to where the old one stood
            self._naming.push(self._recent)
        old, self.detector = self.detector, detector
        moves = {i: detector.names.index(n) for i, n in enumerate(old.names) if n in detector.names}
        self._scoring.rearrange(moves, len(detector.names))
        self._steady.adopt(detector.steady)
        self._lasting.rearrange(moves, len(detector.names))
        ended = [self._extents.banded(e, {}) for e in self._events.rearrange(columns(detector))]
        if self._departures and detector.normal:
            self._departures.adopt(detector.normal, threshold_for(detector.abnormal_sensitivity))
        else:
            ended += self._departures.finish() if self._departures else []
            self._departures = self._watching(self._start + self._steps * STEP_SECONDS)
        return ended

    def _watching(self, start: float) -> Departures | None:
        detector = self.detector
        if not detector.normal:
            return None
        threshold = threshold_for(detector.abnormal_sensitivity)
        hertz = detector.bands.model_frequencies
        return Departures(detector.normal, threshold, hertz, start, self._ids)

    def _find_calls(self, samples: Floats, *, last: bool) -> tuple[list[Event], list[Call]]:
        """Their events, and those of the calls that the model hears too."""
        events, heard = [], []
        for calls, finder, bouts in zip(
            self.detector.calls, self._finders, self._bouts, strict=True
        ):
            found = finder.push(samples, [caller.threshold for caller in bouts.callers], last=last)
            events += bouts.push(found, finder.settled)
            heard += found * calls.is_heard
        return events, heard

    def _log_odds(self, power: Floats, floor: Floats, usual: Floats, fine: Floats) -> Floats:
        if not len(power):
            return np.zeros((0, len(self.detector.names) + 4), np.float32)
        encoded = encode(self._layers, features(self._layers, power, floor, usual))
        heard = Heard(*encoded, heights_of(fine))
        pairs = zip(self._recent or (array[:0] for array in heard), heard, strict=True)
        self._recent = Heard._make(
            np.concatenate([old, new[-RECENT_STEPS:]])[-RECENT_STEPS:] for old, new in pairs
        )
        before_start, self._judged = max(0, -self._judged), self._judged + len(power)
        return self._naming.push(heard)[before_start:]


def _callers(detector: Detector, calls: Calls) -> list[Caller]:
    thresholds = {c.label: c.threshold for c in columns(detector) if c.kind == "known"}
    return [
        Caller(n, thresholds[n], pause) for n, pause in zip(calls.names, calls.pauses, strict=True)
    ]


def follow(detector: Detector, source: Source) -> Iterator[tuple[Block, list[Event]]]:
    """Each block of a recording, with the events that it decides, in true seconds."""
    stream = Stream(detector, rate=source.true_rate)
    held: Floats = np.zeros(0, np.float32)
    for samples in mono(source):
        if len(held) >= block_length(source.sample_rate, 1) / 2:  # a short file is one push
            yield stream.push(held)
            held = held[:0]
        held = np.concatenate([held, samples]) if len(held) else samples
    yield stream.push(held, last=True)
