"""Audio from standard input or a named pipe. Nothing is dropped: the writer is made to wait."""

import io
import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from itertools import chain
from pathlib import Path
from select import select
from typing import Any

from scenekit.audio import wav
from scenekit.audio.live.inflow import PIECE_BYTES, Inflow, pieces_of
from scenekit.audio.pcm import Layout
from scenekit.audio.source import Source
from scenekit.errors import AudioError, cause, warn

STALL_SECONDS = 5
POLL_SECONDS = 0.2


def open_pipe(
    descriptor: int,
    stop: threading.Event,
    raw: Layout | None = None,
    on_state: Callable[[str], object] = lambda state: None,
) -> Source:
    """A source that ends with the pipe, or at a ``stop``. While it stalls, its blocks are empty."""
    inflow = Inflow(pieces_of(descriptor), stop)
    return _source(_Pipe(inflow, "standard input", stop, on_state), raw)


@contextmanager
def open_named_pipe(
    path: Path,
    stop: threading.Event,
    raw: Layout | None,
    on_state: Callable[[str], object],
    track: int | None,
) -> Iterator[Source]:
    """Likewise. It may also carry any coding that a file can have."""
    done = threading.Event()
    pieces = _from_named_pipe(path, done)
    inflow = Inflow(pieces if raw else _as_wav(pieces, str(path), track), stop)
    try:
        yield _source(_Pipe(inflow, str(path), stop, on_state), raw)
    finally:
        done.set()
        inflow.close()


def _source(pipe: "_Pipe", raw: Layout | None) -> Source:
    try:
        layout, size = (raw, 0) if raw else wav.read_header(pipe.read)
    except ValueError as fault:
        raise AudioError(
            f"The stream on {pipe.name} {fault}. Describe raw audio with --raw, or send WAV, as "
            "in: ffmpeg -i FILE -f wav - | scenekit listen --input -"
        ) from fault
    blocks = layout.blocks(_data(pipe, size))
    return Source(
        name=pipe.name, sample_rate=layout.sample_rate, channels=layout.channels, blocks=blocks
    )


class _Pipe:
    """Says so when it has to wait long."""

    def __init__(
        self, inflow: Inflow, name: str, stop: threading.Event, on_state: Callable[[str], object]
    ) -> None:
        self._inflow = inflow
        self.name = name
        self._stop = stop
        self._on_state = on_state

    def read(self, size: int) -> bytes:
        """This many bytes, or fewer at the end."""
        return b"".join(self.pieces(size))

    def pieces(self, size: int | None = None) -> Iterator[bytes]:
        """Up to so many bytes in all, as they come, with empty pieces while it stalls."""
        is_stalled, since = False, time.monotonic()
        while size != 0:
            is_over = self._inflow.ended or self._stop.is_set()
            if piece := self._inflow.read_some(size, seconds=POLL_SECONDS):
                if is_stalled:
                    self._on_state("well")
                size = size and size - len(piece)
                yield piece
                is_stalled, since = False, time.monotonic()
            elif is_over:
                return
            elif is_stalled:
                yield b""
            elif is_stalled := time.monotonic() - since > STALL_SECONDS:
                warn(
                    f"The pipe on {self.name} is open but has given nothing for "
                    f"{STALL_SECONDS} s. Waiting."
                )
                self._on_state("stalled")


def _data(pipe: _Pipe, size: int) -> Iterator[bytes]:
    """The samples. A stated size is trusted only if what follows it looks like the file's tags."""
    if size:
        yield from pipe.pieces(size)
        odd, after = size % 2, b""
        for piece in pipe.pieces(8 + odd):
            after += piece
            yield b""
        if len(after) < 8 + odd or wav.is_tag(after[odd:]):
            yield from (b"" for _ in pipe.pieces())  # so that the writer is not cut off
            return
        yield after
    yield from pipe.pieces()


def _from_named_pipe(path: Path, done: threading.Event) -> Iterator[bytes]:
    """To open it or read it in the usual way would wait for a writer, past any stop."""
    try:
        with closing(io.FileIO(os.open(path, os.O_RDONLY | getattr(os, "O_NONBLOCK", 0)))) as file:
            while not done.is_set():
                if select([file], [], [], POLL_SECONDS)[0]:
                    if (piece := file.read(PIECE_BYTES)) == b"":
                        return
                    yield piece or b""
    except OSError as error:
        raise AudioError(
            f"{path} cannot be read: {cause(error)}. Check its permissions."
        ) from error


def _as_wav(pieces: Iterator[bytes], name: str, track: int | None) -> Iterator[bytes]:
    """Plain WAV as it is, and anything else as FFmpeg decodes it."""
    file = _Reader(pieces)
    try:
        wav.read_header(file.read_fully)
    except ValueError:
        is_plain = not file.seen  # if it is empty, reading the header will say so
    else:
        is_plain = True
    whole = chain([file.seen + file.rest], pieces)
    if is_plain:
        yield from whole
        return
    from scenekit.audio.files.decoding import live_wav

    yield from live_wav(_Reader(whole), name, track)


class _Reader(io.RawIOBase):
    """Pieces as a file. ``seen`` has all that ``read_fully`` gave."""

    def __init__(self, pieces: Iterator[bytes]) -> None:
        self._pieces = filter(None, pieces)
        self.seen = self.rest = b""

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self.rest = self.rest or next(self._pieces, b"")
        size = min(len(buffer), len(self.rest))
        buffer[:size], self.rest = self.rest[:size], self.rest[size:]
        return size

    def read_fully(self, size: int) -> bytes:
        data = b""
        while len(data) < size and (piece := self.read(size - len(data))):
            data += piece
        self.seen += data
        return data
