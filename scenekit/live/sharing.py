"""What the sessions of one listener share: the sinks, the events' ids, and time to analyse."""

import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from queue import Empty, SimpleQueue

from scenekit.base.arrays import Floats
from scenekit.base.progress import tell
from scenekit.errors import ScenekitError, subject, warn
from scenekit.events import Event
from scenekit.live.detectors import Detectors
from scenekit.live.echoes import Echoes
from scenekit.live.sink_threads import SinkThreads

BEAT_SECONDS = 0.2  # a block costs much the same whatever its length, so sources take fewer
TURN_SECONDS = 1  # of audio, the most that a source gets in one beat
FASTEST_PACE = 8  # times real time, at which a stream is decoded; a flood would take a whole core
POLL_SECONDS = 0.1

Heard = list[tuple[Event, float]]  # each with its clarity


class Solo:
    """For one source, which is heard in the caller's thread and waits for nothing."""

    is_shared = False
    fastest_pace: float | None = None

    def __init__(self, sinks: SinkThreads, detectors: Detectors, stop: threading.Event) -> None:
        self.sinks = sinks
        self.detectors = detectors  # of which the sinks were last told
        self.stop = stop
        self.ids = count(1)

    def renew(self, detectors: Detectors) -> None:
        if detectors is not self.detectors:
            self.detectors = detectors
            self.sinks.call("renew", detectors.run)
            tell("The dictionary has changed.")

    def portions(self, samples: Floats, rate: int) -> Iterator[Floats]:
        yield samples

    def turn(self, analysis: Callable[[], list[Event]]) -> list[Event]:
        return analysis()

    def follow(self, lasted: Mapping[int, float]) -> None:
        """Note how long a source's open events have been heard."""

    def report(self, heard: Heard) -> list[Event]:
        """Gives the events that the session is to yield itself."""
        events = [event for event, _ in heard]
        self.sinks.events(events)
        return events

    def settle(self, source: str | None) -> None:
        """Wait until the sinks have been given all events of a source."""

    def events(self, sessions: Sequence[tuple[str | None, Iterator[Event]]]) -> Iterator[Event]:
        [(_, events)] = sessions
        return events


class Ensemble(Solo):
    """For several. Each waits for its audio in a thread of its own, and one more analyses for all
    in turn: threads that computed at once would only fight over the interpreter."""

    is_shared = True
    fastest_pace = FASTEST_PACE

    def __init__(self, sinks: SinkThreads, detectors: Detectors, stop: threading.Event) -> None:
        super().__init__(sinks, detectors, threading.Event())
        self._callers_stop = stop
        self._analyst = ThreadPoolExecutor(1, "analysis")
        self._echoes = Echoes()
        self._changed = threading.Condition()
        self._released: SimpleQueue[Event] = SimpleQueue()
        self._failures: list[tuple[str | None, Exception]] = []
        self._is_over = False

    def portions(self, samples: Floats, rate: int) -> Iterator[Floats]:
        """All sources keep one beat, so they decide on a sound together, and none can flood."""
        for start in range(0, len(samples), TURN_SECONDS * rate):
            yield samples[start : start + TURN_SECONDS * rate]
            if self.stop.wait(-time.monotonic() % BEAT_SECONDS):
                return

    def turn(self, analysis: Callable[[], list[Event]]) -> list[Event]:
        return self._analyst.submit(analysis).result()

    def follow(self, lasted: Mapping[int, float]) -> None:
        with self._changed:
            self._echoes.follow(lasted)

    def report(self, heard: Heard) -> list[Event]:
        if heard:
            with self._changed:
                for event, clarity in heard:
                    self._echoes.add(event, clarity, time.monotonic())
                self._changed.notify_all()
        return []

    def settle(self, source: str | None) -> None:
        with self._changed:
            self._changed.wait_for(lambda: not self._echoes.holds(source))

    def events(self, sessions: Sequence[tuple[str | None, Iterator[Event]]]) -> Iterator[Event]:
        """Until all have ended. A source that failed is then an error."""
        threads = [threading.Thread(target=self._follow, args=s, daemon=True) for s in sessions]
        for thread in (threading.Thread(target=self._release, daemon=True), *threads):
            thread.start()
        try:
            while any(thread.is_alive() for thread in threads) or not self._released.empty():
                if self._callers_stop.is_set():
                    self.stop.set()
                try:
                    yield self._released.get(timeout=POLL_SECONDS)
                except Empty:
                    continue
        finally:
            self.stop.set()
            for thread in threads:
                thread.join()
            self._analyst.shutdown()
            with self._changed:
                self._is_over = True
                self._changed.notify_all()
        for name, error in self._failures:
            if not isinstance(error, ScenekitError):
                raise error
            if not self._callers_stop.is_set():
                raise type(error)(f"{name}: {error}") from error

    def _follow(self, name: str | None, events: Iterator[Event]) -> None:
        subject.set(name)
        try:
            for _ in events:
                pass
        except ScenekitError as error:
            self._failures.append((name, error))
            self.sinks.state(name or "", "lost")
            warn(f"{error} The other sources go on without it.")
        except Exception as error:  # a fault of the program, which must not pass in silence
            self._failures.insert(0, (name, error))
            self.stop.set()

    def _release(self) -> None:
        with self._changed:
            while not self._is_over:
                for event in self._echoes.released(time.monotonic()):
                    self.sinks.events([event])
                    self._released.put(event)
                self._changed.notify_all()
                due = self._echoes.due
                self._changed.wait(due and due - time.monotonic())
