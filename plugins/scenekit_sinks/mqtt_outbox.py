"""Alerts that wait: for the broker, or for Home Assistant to be there and to have subscribed."""

import math
import time
from collections import deque
from collections.abc import Iterator

import scenekit

WAITING_EVENTS = 200
STALE_SECONDS = 300  # an alert that could not be sent for this long would only mislead


class Outbox:
    def __init__(self) -> None:
        self._waiting: deque[tuple[float, scenekit.Event, bool]] = deque()
        self._held_until = -math.inf

    def __len__(self) -> int:
        return len(self._waiting)

    def put(self, event: scenekit.Event, *, is_first: bool) -> None:
        self._waiting.append((time.monotonic(), event, is_first))

    def hold(self, seconds: float) -> None:
        """From now, in place of any earlier hold."""
        self._held_until = time.monotonic() + seconds

    def due(self, *, is_ready: bool) -> Iterator[tuple[scenekit.Event, bool, bool]]:
        """Each event, whether it is its sound's first, and whether it is too late to be sent."""
        while self._waiting:
            now, (since, event, is_first) = time.monotonic(), self._waiting[0]
            is_late = now - since > STALE_SECONDS or len(self._waiting) > WAITING_EVENTS
            if not (is_late or (is_ready and now >= self._held_until)):
                return
            self._waiting.popleft()
            yield event, is_first, is_late
