"""From seconds of audio to the time of day."""

import time
from collections import deque
from datetime import UTC, datetime


class Clock:
    """A live source is pinned to the clock at each block, since neither keeps pace with the other:
    sound cards drift, audio is dropped, and a small computer sets its clock only after booting."""

    def __init__(self) -> None:
        self.zero = time.time()  # when the audio's second 0 was, as last reckoned
        self._pins: deque[tuple[float, float]] = deque(maxlen=600)

    def pin(self, seconds: float, when: float) -> None:
        self.zero = when - seconds
        self._pins.append((seconds, self.zero))

    def keep_up(self, seconds: float) -> None:
        """A file runs ahead of the clock. A pipe that falls behind it has paused, or drifts."""
        if time.time() > self.zero + seconds + 1:
            self.pin(seconds, time.time())
        else:
            self._pins.append((seconds, self.zero))

    def at(self, seconds: float) -> datetime:
        zero = next((zero for end, zero in self._pins if end >= seconds), self.zero)
        return datetime.fromtimestamp(zero + seconds, UTC).astimezone()
