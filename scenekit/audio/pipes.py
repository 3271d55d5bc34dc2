"""Audio from a WAV stream, taken as it comes. Nothing is dropped: a full queue holds the writer."""

import os
import struct
from collections.abc import Iterator
from contextlib import suppress
from queue import Empty, Queue
from threading import Event, Thread

import numpy as np

from scenekit.arrays import Floats
from scenekit.audio.source import Source
from scenekit.errors import AudioError

NAME = "standard input"
INTEGER, FLOAT, EXTENSIBLE = 1, 3, 0xFFFE
LONGEST_HEADER = 2**24
PLACEHOLDER_SIZE = 0x7FFF0000  # or more: what recorders write for a length that they can't know


def open_pipe(descriptor: int, stop: Event) -> Source:
    """A source that ends with the pipe, or as soon as ``stop`` is set."""
    pipe = _Pipe(descriptor, stop)
    start = pipe.read(12)
    if start[:4] not in (b"RIFF", b"RF64") or start[8:] != b"WAVE":
        raise _refusal(f"begins with {start!r}, not a WAV header" if start else "is empty")
    layout, skipped = b"", 0
    while len(head := pipe.read(8)) == 8 and head[:4] != b"data":
        size = int.from_bytes(head[4:], "little")
        if (skipped := skipped + 8 + size) > LONGEST_HEADER:
            break
        chunk = pipe.read(size + size % 2)
        layout = chunk if head[:4] == b"fmt " else layout
    if len(head) < 8 or head[:4] != b"data" or len(layout) < 16:
        raise _refusal("has a WAV header that is damaged or cut short")
    coding, channels, rate, _, _, bits = struct.unpack_from("<HHIIHH", layout)
    if coding == EXTENSIBLE:
        coding = int.from_bytes(layout[24:26], "little")
    if bits not in {INTEGER: (8, 16, 24, 32), FLOAT: (32, 64)}.get(coding, ()):
        raise _refusal(f"holds WAV coding {coding} at {bits} bits, which is not plain PCM")
    pieces = _data(pipe, int.from_bytes(head[4:], "little"))
    blocks = _blocks(pieces, channels, bits // 8, is_float=coding == FLOAT)
    return Source(name=NAME, sample_rate=rate, channels=channels, blocks=blocks)


def _refusal(fault: str) -> AudioError:
    return AudioError(
        f"The stream on {NAME} {fault}. Send WAV, as in: "
        "ffmpeg -i FILE -f wav - | scenekit listen --input -"
    )


def _data(pipe: "_Pipe", size: int) -> Iterator[bytes]:
    """The samples. A stated size is trusted only if what follows it looks like the file's tags."""
    if 0 < size < PLACEHOLDER_SIZE:
        odd = size % 2
        while size and (piece := pipe.read_some(size)):
            size -= len(piece)
            yield piece
        after = pipe.read(4 + odd)
        if len(after) < 4 + odd or after[odd:].replace(b" ", b"").replace(b"_", b"").isalnum():
            return
        yield after
    while piece := pipe.read_some():
        yield piece


def _blocks(pieces: Iterator[bytes], channels: int, width: int, is_float: bool) -> Iterator[Floats]:
    rest = b""
    for piece in pieces:
        data = rest + piece
        whole = len(data) - len(data) % (channels * width)
        data, rest = data[:whole], data[whole:]
        if is_float:
            with np.errstate(over="ignore", invalid="ignore"):
                samples = np.frombuffer(data, f"<f{width}").astype(np.float32)
        else:
            wide = np.zeros((len(data) // width, 4), np.uint8)
            wide[:, 4 - width :] = np.frombuffer(data, np.uint8).reshape(-1, width)
            if width == 1:
                wide[:, 3] ^= 0x80  # WAV's 8-bit samples alone are unsigned
            samples = wide.view("<i4").astype(np.float32) / 2**31
        yield samples.reshape(-1, channels)


class _Pipe:
    """Reads in a thread, so that waiting for bytes never keeps a stop from being seen."""

    def __init__(self, descriptor: int, stop: Event) -> None:
        self._pieces: Queue[bytes] = Queue(maxsize=16)
        self._buffer, self._ended, self._stop = b"", False, stop
        Thread(target=self._pump, args=(descriptor,), daemon=True).start()

    def read(self, size: int) -> bytes:
        """This many bytes, or fewer at the end."""
        data = b""
        while len(data) < size and (piece := self.read_some(size - len(data))):
            data += piece
        return data

    def read_some(self, most: int | None = None) -> bytes:
        """All that has come, waiting for at least one byte. Empty at the end."""
        while not (self._buffer or self._ended or self._stop.is_set()):
            with suppress(Empty):
                pieces = [self._pieces.get(timeout=0.1)]
                pieces += [self._pieces.get() for _ in range(self._pieces.qsize())]
                self._buffer, self._ended = b"".join(pieces), not pieces[-1]
        data = self._buffer[:most]
        self._buffer = self._buffer[len(data) :]
        return data

    def _pump(self, descriptor: int) -> None:
        with suppress(OSError):
            while piece := os.read(descriptor, 2**16):
                self._pieces.put(piece)
        self._pieces.put(b"")
