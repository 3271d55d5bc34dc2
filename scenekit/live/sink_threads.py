"""A thread and a queue for each sink, so that none can hold up detection or another."""

import errno
import sys
import threading
import time
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from scenekit.base import progress
from scenekit.errors import ScenekitError, blaming, cause, is_broken_pipe, warn
from scenekit.events import Block, Event
from scenekit.plugin.interfaces import Run, Sink
from scenekit.plugin.sinks import OpenSinks

WAITING_CALLS = 5000
WAITING_SAMPLES = 2**21
PATIENCE_SECONDS = 2  # that a recording, which is not live, waits for a sink that takes blocks
STOPPING_SECONDS = 1.2  # for all sinks together, after a stop
FINISHING_SECONDS = 30  # after the input has ended, for a sink that gets nothing done
COMPLAINT_SECONDS = 60
UNWRITABLE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO, errno.EBADF)


class SinkThreads(OpenSinks):
    def __init__(self, sinks: Sequence[Sink], stop: threading.Event) -> None:
        super().__init__(sinks)
        self._stop = stop
        self._threads = [_SinkThread(sink, stop, essential=not i) for i, sink in enumerate(sinks)]

    @property
    def keeps_audio(self) -> bool:
        return any(sink.takes_blocks and sink.name != "meter" for sink in self._sinks)

    def pace(self) -> None:
        """Let the sinks catch up with a recording, which would otherwise outrun them all."""
        for thread in self._threads:
            thread.catch_up()

    def close(self) -> None:
        self.call("close")
        stopped = None
        while busy := [thread for thread in self._threads if thread.is_working()]:
            stopped = stopped or (self._stop.is_set() and time.monotonic())
            if stopped and time.monotonic() - stopped > STOPPING_SECONDS:
                break
            busy[0].join(0.05)
        for thread in self._threads:
            thread.abandon()
        if self._threads and self._threads[0].failure:
            raise self._threads[0].failure

    def call(self, method: str, *arguments: object) -> None:
        for thread in self._threads:
            thread.post(method, arguments)


@contextmanager
def in_threads(sinks: Sequence[Sink], run: Run, stop: threading.Event) -> Iterator[SinkThreads]:
    """Open the sinks. The first is the output: if it can no longer be written, listening stops."""
    with ExitStack() as opened:
        for sink in sinks:
            with blaming("sink", sink.name):
                sink.open(run)
            opened.callback(_close_quietly, sink)
        opened.pop_all()
    sink_threads = SinkThreads(sinks, stop)
    try:
        yield sink_threads
    finally:
        sink_threads.close()


def _close_quietly(sink: Sink) -> None:
    with suppress(Exception):  # the sink that could not open is the one to be told of
        sink.close()


class _SinkThread(threading.Thread):
    def __init__(self, sink: Sink, stop: threading.Event, *, essential: bool) -> None:
        super().__init__(name=sink.name, daemon=True)
        self.failure: BaseException | None = None
        self._sink, self._stopping, self._essential = sink, stop, essential
        self._calls: deque[tuple[str, Any]] = deque()  # the first is in hand
        self._samples, self._changed = 0, threading.Condition()
        self._progressed, self._complained = time.monotonic(), -float("inf")
        self.start()

    def post(self, method: str, arguments: tuple[Any, ...]) -> None:
        if method == "block" and not self._sink.takes_blocks:
            return
        with self._changed:
            if method == "block" and self._samples > WAITING_SAMPLES:
                self._complain(f"The sink {self.name!r} is too slow, and is missing audio.")
                return
            if len(self._calls) > WAITING_CALLS:
                self._report_dropped(self._calls[1], "it is too far behind")
                self._samples -= _size(self._calls[1])
                del self._calls[1]
            if not self._calls:
                self._progressed = time.monotonic()
            self._calls.append((method, arguments))
            self._samples += _size(self._calls[-1])
            self._changed.notify_all()

    def catch_up(self) -> None:
        with self._changed:
            while not self._stopping.is_set() and (
                (self._essential and len(self._calls) > WAITING_CALLS / 2)
                or (self._samples > WAITING_SAMPLES / 2 and self._idle_seconds() < PATIENCE_SECONDS)
            ):
                self._changed.wait(0.05)

    def is_working(self) -> bool:
        return self.is_alive() and (self._essential or self._idle_seconds() < FINISHING_SECONDS)

    def abandon(self) -> None:
        with self._changed:
            if count := sum(method == "event" for method, _ in self._calls):
                warn(f"The sink {self.name!r} did not finish, and dropped {count} alerts.")

    def run(self) -> None:
        method = ""
        while method != "close":
            with self._changed:
                self._changed.wait_for(lambda: self._calls)
                call = method, _ = self._calls[0]
            self._make(call)
            with self._changed:
                self._samples -= _size(self._calls.popleft())
                self._progressed = time.monotonic()
                self._changed.notify_all()

    def _make(self, call: tuple[str, Any]) -> None:
        method, arguments = call
        try:
            if method == "event":
                progress.clear_status()
            getattr(self._sink, method)(*arguments)
            if self._essential and method != "block":
                sys.stdout.flush()
        except (Exception, SystemExit) as error:
            why = str(error).rstrip(".") if isinstance(error, ScenekitError) else cause(error)
            is_gone = is_broken_pipe(error)
            if self._essential and (is_gone or getattr(error, "errno", None) in UNWRITABLE):
                advice = ScenekitError(f"The output cannot be written: {why}. Make room for it.")
                self.failure = BrokenPipeError(errno.EPIPE, why) if is_gone else advice
                self._stopping.set()
            elif method == "event":
                self._report_dropped(call, why)
            else:
                self._complain(f"The sink {self.name!r} failed: {why}.")

    def _report_dropped(self, call: tuple[str, Any], why: str) -> None:
        if isinstance(event := next(iter(call[1]), None), Event):
            what = f"the {event.phase} of {event.label!r} at {event.onset:.1f} s"
            warn(f"The sink {self.name!r} dropped {what}: {why}.")

    def _complain(self, message: str) -> None:
        if time.monotonic() - self._complained > COMPLAINT_SECONDS:
            self._complained = time.monotonic()
            warn(message)

    def _idle_seconds(self) -> float:
        return time.monotonic() - self._progressed


def _size(call: tuple[str, Any]) -> int:
    return sum(len(item.samples) for item in call[1] if isinstance(item, Block))
