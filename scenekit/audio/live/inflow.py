"""Bytes from a pipe, read in a thread so that waiting for them never hides a stop or a stall."""

import os
import threading
import time
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress

PIECE_BYTES = 2**18  # room for a whole block from a microphone, which then costs one analysis
HELD_BYTES = 2**21  # beyond this, a writer that can wait is made to


def pieces_of(descriptor: int) -> Iterator[bytes]:
    with suppress(OSError):
        while piece := os.read(descriptor, PIECE_BYTES):
            yield piece


class Inflow:
    """Holds the writer back when too much is waiting, unless it is told to drop the oldest."""

    def __init__(self, pieces: Iterable[bytes], stop: threading.Event) -> None:
        self.ended = False
        self._failure: Exception | None = None
        self.lossy_bytes: int | None = None  # if set, older bytes than this many are dropped
        self.frame_bytes = 1  # drops are whole multiples of this
        self.dropped = 0
        self.arrived = time.time()  # when the last byte that was taken came
        self._pieces: deque[bytes] = deque()
        self._held, self._latest = 0, time.time()
        self._stop, self._changed = stop, threading.Condition()
        self._closed = False
        self._thread = threading.Thread(target=self._pump, args=(pieces,), daemon=True)
        self._thread.start()

    def read_some(self, most: int | None = None, *, seconds: float = float("inf")) -> bytes:
        """All that has come, after waiting for one byte. Empty at the end, a stop or a time-out."""
        deadline = time.monotonic() + seconds
        with self._changed:
            while not (self._pieces or self.ended or self._stop.is_set()):
                if time.monotonic() > deadline:
                    break
                self._changed.wait(0.2)
            if self._failure and not self._pieces:
                raise self._failure
            data = b"".join(self._pieces)
            taken = data[:most]
            self._pieces = deque([data[len(taken) :]] if len(taken) < len(data) else [])
            self._held, self.arrived = len(data) - len(taken), self._latest
            self._changed.notify_all()
        return taken

    def close(self) -> None:
        """Wait for the thread, once the writer is gone."""
        with self._changed:
            self._closed = True
            self._changed.notify_all()
        self._thread.join(1)

    def _pump(self, pieces: Iterable[bytes]) -> None:
        try:
            for piece in pieces:
                self._hold(piece)
                if self._closed:
                    break
        except Exception as error:  # the reader raises it, after all that came before
            self._failure = error
        with self._changed:
            self.ended = True
            self._changed.notify_all()

    def _hold(self, piece: bytes) -> None:
        with self._changed:
            if piece:
                self._pieces.append(piece)
            self._held += len(piece)
            self._latest = time.time()
            self._changed.notify_all()
            if self.lossy_bytes is None:
                self._changed.wait_for(
                    lambda: self._held < HELD_BYTES or self._closed or self.lossy_bytes
                )
            elif self._held > self.lossy_bytes:
                self._drop(self._held - self.lossy_bytes * 3 // 4)

    def _drop(self, size: int) -> None:
        size -= size % self.frame_bytes
        self._pieces = deque([b"".join(self._pieces)[size:]])
        self._held, self.dropped = self._held - size, self.dropped + size
