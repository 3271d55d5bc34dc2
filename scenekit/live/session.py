"""Listening to one source, over however many openings of it."""

import time
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from functools import partial

from scenekit.audio.dsp.bandwidth import Bandwidth
from scenekit.audio.dsp.resampling import mono
from scenekit.audio.source import Source
from scenekit.base.arrays import Floats
from scenekit.base.progress import tell
from scenekit.engine import Stream, warn_if_narrow
from scenekit.errors import AudioError, HangUpError, LoginError, ScenekitError, SourceError, warn
from scenekit.events import ABNORMAL_LABEL, NOVEL_LABEL, Block, Event, as_played
from scenekit.live.clock import Clock
from scenekit.live.echoes import Clarity
from scenekit.live.health import watched
from scenekit.live.inputs import Input
from scenekit.live.novelty import Novelty
from scenekit.live.pacing import in_real_time
from scenekit.live.reloading import Reloader
from scenekit.live.sharing import Solo

RETRY_SECONDS = 1
LONGEST_RETRY_SECONDS = 10  # beside other sources, since each try starts a process
STEADY_SECONDS = 30  # a source that has worked this long is tried again at once
LOGIN_MINUTES = (5, 10, 20, 40, 60)  # after each refusal in a row: cameras lock the account
LONE_STALL_SECONDS = 25  # that a stalled pipe's events stay open, if they can silence no other's
BAND_SECONDS = 20  # of audio, by which a source's band is judged


class Session:
    _stream: Stream  # of the latest opening

    def __init__(
        self,
        input: Input,
        reloader: Reloader,
        novelty: Novelty,
        shared: Solo,
        *,
        paced: bool,
        expansion: float | None,
    ) -> None:
        self._input = input
        self._reloader = reloader
        self._novelty = novelty
        self._shared = shared
        self._sinks = shared.sinks
        self._stop = shared.stop
        self._detectors = shared.detectors
        self._name = input.name or "the input"
        # A pipe keeps its writer's pace. Held to ours, it would drift ever further behind.
        self._paced = paced and not input.is_pipe
        self._clock = Clock()
        self._clarity = Clarity()
        self._seconds = 0.0
        self._heard: float | None = None  # when the last block came
        self._onsets: dict[int, datetime] = {}
        self._given_expansion = expansion
        self._expansion = 1.0
        self._is_open = False
        self._stalled: float | None = None  # since when
        self._is_band_judged = False

    def events(self, wait_seconds: float) -> Iterator[Event]:
        """Until the source ends or a stop. One that never opens gets ``wait_seconds`` to do so."""
        deadline = time.monotonic() + wait_seconds
        complaint = None
        pause = RETRY_SECONDS
        refusals = 0
        longest = LONGEST_RETRY_SECONDS if self._shared.is_shared else RETRY_SECONDS
        while not self._stop.is_set():
            began = time.monotonic()
            try:
                with self._input.open(
                    self._stop, self._tell_state, self._shared.fastest_pace
                ) as source:
                    deadline = float("inf")
                    complaint = None
                    refusals = 0
                    yield from self._hear(source)
                return
            except ScenekitError as error:
                if self._stop.is_set():
                    return
                if not isinstance(error, SourceError) or time.monotonic() >= deadline:
                    raise
                if complaint is None:
                    self._tell_state("lost")
                is_outage = isinstance(error, HangUpError) and self._heard  # the login has worked
                if isinstance(error, LoginError) and not is_outage:
                    complaint = str(error)
                    self._wait_after_refusal(error, refusals)
                    refusals += 1
                    continue
                if str(error) != complaint:
                    complaint = str(error)
                    often = "" if self._shared.is_shared else " every second"
                    warn(f"{datetime.now():%H:%M:%S} {error} Trying again{often}.")
            if time.monotonic() - began > STEADY_SECONDS:
                pause = RETRY_SECONDS
            self._pause(pause)
            pause = min(2 * pause, longest)

    def _wait_after_refusal(self, error: LoginError, earlier: int) -> None:
        minutes = LOGIN_MINUTES[min(earlier, len(LOGIN_MINUTES) - 1)]
        warn(
            f"{datetime.now():%H:%M:%S} {error} Trying again in {minutes:g} minutes, since cameras "
            "lock an account after a few wrong tries."
        )
        self._pause(60 * minutes)

    def _pause(self, seconds: float) -> None:
        end = time.monotonic() + seconds
        while (left := end - time.monotonic()) > 0 and not self._stop.wait(min(left, 1)):
            pass  # on Windows, Ctrl-C cannot end a wait

    def _hear(self, source: Source) -> Iterator[Event]:
        self._name = self._input.name or source.name
        source = source.expanded(self._given_expansion)
        if source.expansion != 1 and self._sinks.keeps_audio:  # by the events' times
            warn(f"{source.name} is time-expanded, and is heard as it plays. Scan it instead.")
            source = source.expanded(1)
        self._expansion = source.expansion
        self._open(source.true_rate)
        self._announce()
        try:
            yield from self._follow(source)
        except (SourceError, AudioError):
            yield from self._close()
            raise
        else:
            yield from self._close()
        finally:
            self._tell_closed()

    def _open(self, rate: int) -> None:
        if self._heard:  # a gap counts as time
            self._seconds += time.monotonic() - self._heard
            self._heard = time.monotonic()
        self._clock.pin(self._seconds, time.time())  # a pipe's writer may have come late
        self._is_open = True
        self._tell_state("open")
        self._begin(rate)

    def _close(self) -> Iterator[Event]:
        if self._is_open:
            yield from self._shared.turn(self._finish)
            self._tell_closed()

    def _tell_closed(self) -> None:
        if self._is_open:
            self._is_open = False
            self._shared.settle(self._input.name)
            self._tell_state("closed")

    def _bear_stall(self) -> Iterator[Event]:
        """An event that stayed open would have every later one in another room for its echo."""
        patience = 0 if self._shared.is_shared else LONE_STALL_SECONDS
        if self._is_open and self._stalled and time.monotonic() - self._stalled >= patience:
            yield from self._close()
            self._tell_state("stalled")

    def _judging_band(self, source: Source) -> Iterator[Floats]:
        """Its blocks, with one warning if the first of them lack a part of the taught band."""
        if not self._is_band_judged:
            bandwidth, length = Bandwidth(source.true_rate), 0
            for block in bandwidth.heard(source.blocks):
                yield block
                if (length := length + len(block)) >= BAND_SECONDS * source.sample_rate:
                    break
            self._is_band_judged = True
            taught = self._detectors.of(self._input).taught_rate
            warn_if_narrow(source.name, source.true_rate, bandwidth, taught)
        yield from source.blocks

    def _follow(self, source: Source) -> Iterator[Event]:
        rate = source.true_rate
        source = replace(source, blocks=self._judging_band(source))
        if is_paced := self._paced and not source.clock:
            source = replace(source, blocks=in_real_time(source, self._stop))
        for samples in mono(replace(source, blocks=watched(source, self._tell_state))):
            if self._detectors.run.paused.is_set():
                if self._is_open:
                    yield from self._close()
                    self._tell_state("paused")
                if self._stop.is_set():
                    return
                continue
            if not len(samples):
                yield from self._bear_stall()
                continue
            if not self._is_open:
                self._open(rate)
            self._heard = time.monotonic()
            end = self._stream.seconds + len(samples) / rate
            if source.clock:
                self._clock.pin(end, source.clock())
            else:
                self._clock.keep_up(end)
                self._sinks.pace()
            for portion in [samples] if is_paced else self._shared.portions(samples, rate):
                yield from self._shared.turn(partial(self._analyse, portion, rate))
            if self._stop.is_set():
                return

    def _begin(self, rate: int) -> None:
        detector = self._detectors.of(self._input)
        self._stream = Stream(detector, round(self._seconds, 2), self._shared.ids, rate)

    def _analyse(self, samples: Floats, rate: int) -> list[Event]:
        ended = []
        if (latest := self._reloader.latest) is not self._detectors:
            if can_adopt := self._stream.can_adopt(latest.of(self._input)):
                ended = self._deliver(None, self._stream.adopt(latest.of(self._input)))
            else:  # the dictionary has other scales now
                ended = self._finish()
            self._detectors = latest
            if not can_adopt:
                self._begin(rate)
            self._shared.renew(latest)
            self._announce()
        return ended + self._deliver(*self._stream.push(samples))

    def _finish(self) -> list[Event]:
        self._seconds = self._stream.seconds
        return self._deliver(*self._stream.finish())

    def _deliver(self, block: Block | None, events: list[Event]) -> list[Event]:
        if block:
            self._shared.follow(block.lasted)
            if self._detectors is self._shared.detectors:  # or its columns are no longer theirs
                self._sinks.block(replace(block, source=self._input.name))
            self._novelty.hear(block, self._stream)
            if self._shared.is_shared:
                self._clarity.hear(block)
        placed = [self._placed(event) for event in events if self._input.reports(event.label)]
        kept = filter(None, map(self._novelty.described, placed))
        return self._shared.report([(as_played(e, self._expansion), self._judged(e)) for e in kept])

    def _placed(self, event: Event) -> Event:
        if event.phase == "start":
            when = self._onsets[event.id] = self._clock.at(event.onset)
        else:
            when = self._onsets.pop(event.id)
        return replace(event, time=when, source=self._input.name)

    def _judged(self, event: Event) -> float:
        if event.phase == "end" or not self._shared.is_shared:
            return 0
        return self._clarity.of(event, self._stream.seconds - event.onset, self._detectors.run)

    def _announce(self) -> None:
        run = self._detectors.of(self._input).run(live=True)
        words = {name: name for name in run.sounds} | {NOVEL_LABEL: "anything novel"}
        if run.has_normal:
            words[ABNORMAL_LABEL] = "departures from normal"
        sounds = ", ".join(word for label, word in words.items() if self._input.reports(label))
        tell(f"Listening to {self._name} for {sounds or ', '.join(self._input.only)}.")

    def _tell_state(self, state: str) -> None:
        self._stalled = time.monotonic() if state == "stalled" else None
        self._sinks.state(self._name, state)
