"""The sound of the latest abnormal events, in memory only, so that one can be called normal."""

import threading
from collections import deque

import numpy as np
from numpy.typing import NDArray

import scenekit
from scenekit_web.listening.history import time_of

TAUGHT_SECONDS = 20  # the last of an event
HEARD_SECONDS = 2 * TAUGHT_SECONDS  # an end is reported some ten seconds late
KEPT_EVENTS = 10

Samples = NDArray[np.floating]
Key = tuple[str | None, int]  # an event's time and id, as the history has them


class Faults:
    """One thread tells it what is heard, and any may ask."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._blocks: deque[scenekit.Block] = deque()
        self._rate = 0
        self._open: dict[Key, scenekit.Event] = {}
        self._ended: dict[Key, tuple[Samples, int]] = {}

    def hear(self, block: scenekit.Block, sample_rate: int) -> None:
        with self._lock:
            if self._blocks:
                end = self._blocks[-1].start + len(self._blocks[-1].samples) / self._rate
                if sample_rate != self._rate or abs(block.start - end) > 0.01:
                    self._blocks.clear()
            self._rate = sample_rate
            self._blocks.append(block)
            while self._blocks[0].start < block.start - HEARD_SECONDS:
                self._blocks.popleft()

    def note(self, event: scenekit.Event) -> None:
        key = time_of(event), event.id
        with self._lock:
            if event.offset is None:
                self._open[key] = event
                return
            self._open.pop(key, None)
            if sound := self._between(event.onset, event.offset):
                self._ended = dict([*self._ended.items(), (key, sound)][-KEPT_EVENTS:])

    def sound_of(self, key: Key) -> tuple[Samples, int] | None:
        """Its samples and their rate, if they are still held."""
        with self._lock:
            if (event := self._open.get(key)) and self._blocks:
                lasted = self._blocks[-1].lasted.get(event.id, 0)
                return self._between(event.onset, event.onset + lasted)
            return self._ended.get(key)

    def _between(self, onset: float, offset: float) -> tuple[Samples, int] | None:
        if not self._blocks:
            return None
        times = np.array([max(onset, offset - TAUGHT_SECONDS), offset]) - self._blocks[0].start
        first, last = (times * self._rate).clip(0).astype(int)
        samples = np.concatenate([block.samples for block in self._blocks])[first:last].copy()
        return (samples, self._rate) if len(samples) >= self._rate else None
