"""Scanning one recording. This is what a worker runs, on this machine or on a cluster."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from scenekit.audio.places import Place
from scenekit.audio.recordings import open_recording
from scenekit.audio.source import Source, checked_expansion
from scenekit.engine import Detector, follow
from scenekit.errors import AudioError, collecting_warnings, warn
from scenekit.events import Block, Event, Scanned, as_played


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """What was scanned and found, or else the error."""

    scanned: Scanned | None = None
    events: list[Event] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    error: str | None = None
    expansion: float = 1


@dataclass(frozen=True, kw_only=True)
class Job:
    detector: Detector
    channel: int | None = None
    sample_rate: int | None = None  # of arrays
    folder: Path = Path()  # that relative paths start from
    expansion: float | None = None

    def __post_init__(self) -> None:
        checked_expansion(self.expansion)

    def __call__(
        self,
        recording: Place | NDArray[Any],
        on_block: Callable[[Block, float], object] = lambda block, share: None,
    ) -> Outcome:
        """``on_block`` also gets the share of the recording that the block is."""
        name = str(recording) if isinstance(recording, Place) else None
        place = self.folder / recording if isinstance(recording, Path) else recording
        with collecting_warnings() as warnings:
            try:
                with open_recording(place, self.sample_rate) as source:
                    source = source.only(self.channel).expanded(self.expansion)
                    events, seconds = self._scan(source, on_block)
            except AudioError as error:
                return Outcome(error=str(error), warnings=warnings)
        scanned = Scanned(file=name, seconds=seconds, sample_rate=source.sample_rate)
        events = list(stamped(events, name, source.expansion))
        return Outcome(
            scanned=scanned, events=events, warnings=warnings, expansion=source.expansion
        )

    def _scan(
        self, source: Source, on_block: Callable[[Block, float], object]
    ) -> tuple[list[Event], float]:
        if source.true_rate < 0.95 * self.detector.taught_rate:
            warn(
                f"{source.name} holds nothing above {source.true_rate / 2000:g} kHz, and the "
                f"sounds were taught up to {self.detector.taught_rate / 2000:g} kHz. Some may be "
                "missed; teach them from this recorder."
            )
        events, seconds = [], 0.0
        for block, decided in follow(self.detector, source):
            length = len(block.samples) / self.detector.sample_rate * source.expansion
            on_block(block, length / source.seconds if source.seconds else 0)
            events += [
                as_played(event, source.expansion) for event in decided if event.phase == "end"
            ]
            seconds += length
        return sorted(events, key=lambda event: (event.onset, event.id)), seconds


def stamped(events: list[Event], file: str | None, expansion: float) -> Iterator[Event]:
    start = start_time(file or "")
    for event in events:
        time = start and start + timedelta(seconds=event.onset / expansion)
        yield replace(event, file=file, time=time)


def start_time(file: str) -> datetime | None:
    """What a recorder wrote into the name. It has no zone: it is whatever its clock was set to."""
    stem = Path(file).stem
    if found := re.search(r"(?<!\d)((?:19|20)\d{6})[_$T-](\d{6})(?!\d)", stem):
        with suppress(ValueError):
            return datetime.strptime(found[1] + found[2], "%Y%m%d%H%M%S")
    if re.fullmatch(r"[56][0-9A-F]{7}", stem) and not stem.isdecimal():  # early AudioMoths
        return datetime(1970, 1, 1) + timedelta(seconds=int(stem, 16))
    return None
