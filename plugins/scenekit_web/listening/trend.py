"""The departures from normal: each second of the last hour, and each minute of eight weeks."""

import threading
import time
from collections import deque

import numpy as np

import scenekit
from scenekit_web.listening.history import History

RECENT_SECONDS = 3600
MOST_POINTS = 300  # of one answer


class Trend:
    """One thread notes blocks, and any may ask."""

    def __init__(self, history: History, source: str = "") -> None:
        self._history = history
        self._source = source
        self._lock = threading.Lock()
        self._recent: deque[tuple[float, float]] = deque(maxlen=RECENT_SECONDS)  # in POSIX time
        self._minute: list[tuple[float, float]] = []  # which is not stored yet

    def note(self, block: scenekit.Block, end: float) -> None:
        """``end`` is the block's, in seconds of audio, which is taken to be now."""
        for seconds, departure in block.trend.tolist():
            point = time.time() - (end - seconds), departure
            with self._lock:
                self._recent.append(point)
            if self._minute and point[0] // 60 != self._minute[0][0] // 60:
                self.store()
            self._minute.append(point)

    def store(self) -> None:
        points, self._minute = self._minute, []
        if points:
            departures = [departure for _, departure in points]
            minute = int(points[0][0] // 60)
            self._history.note_minute(
                minute, float(np.mean(departures)), max(departures), self._source
            )

    def over(self, seconds: float) -> dict[str, object]:
        """The last seconds, as points of a time, a mean departure and a highest one."""
        now = time.time()
        with self._lock:
            recent = [(when, departure, departure) for when, departure in self._recent]
        until = min((when for when, *_ in recent), default=now)
        stored = self._history.minutes(int((now - seconds) // 60), int(until // 60), self._source)
        rows = np.array([*((60 * n + 30, mean, peak) for n, mean, peak in stored), *recent])
        rows = rows.reshape(-1, 3)
        rows = rows[rows[:, 0].argsort()]
        rows = rows[rows[:, 0] >= now - seconds]
        width = max(1, seconds / MOST_POINTS)
        groups = np.split(rows, np.flatnonzero(np.diff(rows[:, 0] // width)) + 1)
        points = [
            [round(float(value), 2) for value in (*group[:, :2].mean(axis=0), group[:, 2].max())]
            for group in groups
            if len(group)
        ]
        return {"now": now, "width": width, "points": points}
