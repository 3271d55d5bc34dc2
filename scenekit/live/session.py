"""One run of listening, over however many openings of its source."""

import threading
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import AbstractContextManager
from dataclasses import replace
from datetime import datetime
from itertools import count

from scenekit.audio.resampling import mono
from scenekit.audio.source import Source
from scenekit.base.progress import tell
from scenekit.engine import Detector, Stream
from scenekit.errors import AudioError, ScenekitError, SourceError, warn
from scenekit.events import Block, Event, as_played
from scenekit.live.clock import Clock
from scenekit.live.health import watched
from scenekit.live.novelty import Novelty
from scenekit.live.pacing import in_real_time
from scenekit.live.reloading import Reloader
from scenekit.live.sink_threads import SinkThreads

RETRY_SECONDS = 1

Opener = Callable[[Callable[[str], object]], AbstractContextManager[Source]]


class Session:
    def __init__(
        self,
        reloader: Reloader,
        novelty: Novelty,
        sink_threads: SinkThreads,
        stop: threading.Event,
        *,
        paced: bool,
        expansion: float | None,
    ) -> None:
        self._reloader, self._novelty, self._sinks, self._stop = (
            reloader,
            novelty,
            sink_threads,
            stop,
        )
        self._detector, self._name, self._paced = reloader.detector, "the input", paced
        self._clock, self._ids, self._seconds = Clock(), count(1), 0.0
        self._heard: float | None = None  # when the last block came
        self._onsets: dict[int, datetime] = {}
        self._given_expansion, self._expansion = expansion, 1.0

    def events(self, opener: Opener, wait_seconds: float) -> Iterator[Event]:
        """Until the source ends or a stop. One that never opens gets ``wait_seconds`` to do so."""
        deadline, complaint = time.monotonic() + wait_seconds, None
        while not self._stop.is_set():
            try:
                with opener(self._tell_state) as source:
                    deadline, complaint = float("inf"), None
                    yield from self._hear(source)
                return
            except ScenekitError as error:
                if self._stop.is_set():
                    return
                if not isinstance(error, SourceError) or time.monotonic() >= deadline:
                    raise
                if complaint is None:
                    self._tell_state("lost")
                if str(error) != complaint:
                    complaint = str(error)
                    warn(f"{datetime.now():%H:%M:%S} {error} Trying again every second.")
            self._stop.wait(RETRY_SECONDS)

    def _hear(self, source: Source) -> Iterator[Event]:
        self._name, source = source.name, source.expanded(self._given_expansion)
        if source.expansion != 1 and self._sinks.keeps_audio:  # by the events' times
            warn(f"{source.name} is time-expanded, and is heard as it plays. Scan it instead.")
            source = source.expanded(1)
        self._expansion = source.expansion
        if self._heard:  # a gap counts as time
            self._seconds += time.monotonic() - self._heard
            self._heard = time.monotonic()
        self._tell_state("open")
        self._announce()
        if self._paced and not source.clock:
            source = replace(source, blocks=in_real_time(source, self._stop))
        source = replace(source, blocks=watched(source, self._tell_state))
        try:
            while (yield from self._stretch(source)):
                self._renew(self._reloader.detector)
        finally:
            self._tell_state("closed")

    def _stretch(self, source: Source) -> Generator[Event, None, bool]:
        """Run one stream. True if it had to end since the dictionary has other scales now."""
        rate, outgrown = source.true_rate, False
        stream = Stream(self._detector, self._seconds, self._ids, rate)
        try:
            for samples in mono(source):
                self._heard = time.monotonic()
                end = stream.seconds + len(samples) / rate
                if source.clock:
                    self._clock.pin(end, source.clock())
                else:
                    self._clock.keep_up(end)
                    self._sinks.pace()
                yield from self._deliver(stream, *stream.push(samples))
                if (latest := self._reloader.detector) is not self._detector:
                    if outgrown := not stream.can_adopt(latest):
                        break
                    yield from self._deliver(stream, None, stream.adopt(latest))
                    self._renew(latest)
                if self._stop.is_set():
                    break
        except (SourceError, AudioError):
            yield from self._finish(stream)
            raise
        yield from self._finish(stream)
        return outgrown

    def _finish(self, stream: Stream) -> list[Event]:
        self._seconds = stream.seconds
        return self._deliver(stream, *stream.finish())

    def _deliver(self, stream: Stream, block: Block | None, events: list[Event]) -> list[Event]:
        if block:
            self._sinks.block(block)
            self._novelty.hear(block, stream)
        timed = [self._timed(event) for event in events]
        kept = [as_played(e, self._expansion) for e in map(self._novelty.described, timed) if e]
        self._sinks.events(kept)
        return kept

    def _timed(self, event: Event) -> Event:
        if event.phase == "end":
            return replace(event, time=self._onsets.pop(event.id))
        self._onsets[event.id] = self._clock.at(event.onset)
        return replace(event, time=self._onsets[event.id])

    def _renew(self, detector: Detector) -> None:
        self._detector = detector
        self._sinks.call("renew", detector.run(live=True))
        tell("The dictionary has changed.")
        self._announce()

    def _announce(self) -> None:
        departures = ["departures from normal"] * self._detector.run(live=True).has_normal
        sounds = ", ".join((*self._detector.names, "anything novel", *departures))
        tell(f"Listening to {self._name} for {sounds}.")

    def _tell_state(self, state: str) -> None:
        self._sinks.state(self._name, state)
