"""Scanning one recording. This is what a worker runs, on this machine or on a cluster."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import timedelta

import numpy as np

from scenekit.audio.dsp.bandwidth import Bandwidth
from scenekit.audio.metadata.dates import start_time
from scenekit.audio.places import Place
from scenekit.audio.reading import Reading
from scenekit.audio.recordings import Clip
from scenekit.audio.source import Source
from scenekit.base.arrays import Floats
from scenekit.engine import Detector, follow, warn_if_narrow
from scenekit.errors import AudioError, cause, collecting_warnings, warn
from scenekit.events import Block, Event, Scanned, as_played
from scenekit.plugin.interfaces import Run
from scenekit.tables.effort import Recorded
from scenekit.tables.trend import Trend

LEAST_SILENT_SECONDS = 5  # a shorter clip may have been cut from between two sounds

OnBlock = Callable[[Block | None, float], object]  # with the share of the recording that it is


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """What was scanned and found, or else the error."""

    scanned: Scanned | None = None
    events: list[Event] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    error: str | None = None
    expansion: float = 1
    is_silent: bool = False
    copy_of: str | None = None  # an earlier file of its batch, which holds the same audio
    trend: Floats = field(default_factory=lambda: np.zeros((0, 2)), compare=False)  # as a block's
    findings: bytes = b""  # of a survey, which become events once all are in

    def as_trend(self) -> Trend:
        assert self.scanned
        seconds, departures = self.trend.T
        file, start = self.scanned.file or "", self.scanned.time
        return Trend(file, start, seconds * self.expansion, departures, self.expansion)

    def as_effort(self) -> Recorded:
        assert self.scanned
        return Recorded(
            file=self.scanned.file or "",
            start=self.scanned.time,
            seconds=round(self.scanned.seconds / self.expansion, 6),
            expansion=self.expansion,
            copy_of=self.copy_of,
            warnings=self.warnings,
            is_silent=self.is_silent,
        )

    def of(self, file: str | None) -> "Outcome":
        """With this name on it, and with each event's time by the clock."""
        if not self.scanned:
            return self
        start, events = self.scanned.time, []
        for event in self.events:
            time = start and start + timedelta(seconds=event.onset / self.expansion)
            events.append(replace(event, file=file, time=time))
        return replace(self, scanned=replace(self.scanned, file=file), events=events)


class Task(ABC):
    """What is done with each recording of a batch."""

    reading: Reading

    @property
    @abstractmethod
    def key(self) -> str:
        """A digest of all that an outcome depends on, but for the recording and its reading."""

    @abstractmethod
    def run(self) -> Run:
        """What a sink is told of it."""

    @abstractmethod
    def hear(self, source: Source, on_block: OnBlock) -> tuple[Outcome, float]:
        """What was found, and the seconds for which the source played."""

    @property
    def sought(self) -> list[str]:
        """The sounds that can be found."""
        return []

    @property
    def merge(self) -> float:
        """The seconds over which the events of neighbouring files are joined."""
        return 0

    @property
    def gpu(self) -> bool:
        return False

    def __call__(
        self, recording: Place | Clip, on_block: OnBlock = lambda block, share: None
    ) -> Outcome:
        name = recording.name if isinstance(recording, Clip) else str(recording)
        with collecting_warnings() as warnings:
            try:
                with self.reading.open(recording) as source:
                    found, seconds = self.hear(source, on_block)
            except AudioError as error:
                return Outcome(error=str(error), warnings=warnings)
            except MemoryError as error:
                return Outcome(
                    error=f"{name or 'The recording'} cannot be scanned: {cause(error)}. Close "
                    "other programs, or use fewer --jobs."
                )
            if source.header_fault:
                warn(f"{name} {source.header_fault}")
            if isinstance(recording, Place) and found.is_silent:
                warn(f"{name} holds only silence. Check the microphone.")
            time = start_time(name or "", source.began)
        scanned = Scanned(file=name, seconds=seconds, sample_rate=source.sample_rate, time=time)
        found = replace(found, scanned=scanned, warnings=warnings, expansion=source.expansion)
        return found.of(name)


@dataclass(frozen=True)
class Job(Task):
    """A scan for a dictionary's sounds."""

    detector: Detector
    reading: Reading = field(default_factory=Reading)

    @property
    def key(self) -> str:
        return self.detector.key

    @property
    def merge(self) -> float:
        return self.detector.merge

    @property
    def gpu(self) -> bool:
        return self.detector.gpu

    def run(self) -> Run:
        return self.detector.run(live=False)

    @property
    def sought(self) -> list[str]:
        """A sensitivity of 0 turns one off."""
        levels = zip(self.detector.names, self.detector.sensitivities, strict=False)
        return [name for name, sensitivity in levels if sensitivity > 0]

    def hear(self, source: Source, on_block: OnBlock) -> tuple[Outcome, float]:
        bandwidth = Bandwidth(source.true_rate)
        source = replace(source, blocks=bandwidth.heard(source.blocks))
        events, seconds = [], 0.0
        trend: list[Floats] = [np.zeros((0, 2))]
        for block, decided in follow(self.detector, source):
            length = len(block.samples) / self.detector.sample_rate * source.expansion
            on_block(block, length / source.seconds if source.seconds else 0)
            events += [
                as_played(event, source.expansion) for event in decided if event.phase == "end"
            ]
            seconds += length
            if len(block.trend):
                trend.append(block.trend.round(3))
        is_silent = seconds >= LEAST_SILENT_SECONDS and bandwidth.is_silent
        warn_if_narrow(source.name, source.true_rate, bandwidth, self.detector.taught_rate)
        events.sort(key=lambda event: (event.onset, event.id))
        return Outcome(events=events, trend=np.vstack(trend), is_silent=is_silent), seconds
