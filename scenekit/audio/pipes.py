"""Audio from standard input, as WAV or raw. Nothing is dropped: the writer is made to wait."""

import struct
import threading
from collections.abc import Callable, Iterator

from scenekit.audio.inflow import Inflow
from scenekit.audio.pcm import Layout
from scenekit.audio.source import Source
from scenekit.errors import AudioError, warn

NAME = "standard input"
STALL_SECONDS = 5
EXTENSIBLE = 0xFFFE
WAV_CODINGS = {
    (1, 8): "u8", (1, 16): "s16le", (1, 24): "s24le", (1, 32): "s32le",
    (3, 32): "f32le", (3, 64): "f64le",
}  # fmt: skip
LONGEST_HEADER = 2**24
PLACEHOLDER_SIZE = 0x7FFF0000  # or more: what recorders write for a length that they can't know


def open_pipe(
    descriptor: int,
    stop: threading.Event,
    raw: Layout | None = None,
    on_state: Callable[[str], object] = lambda state: None,
) -> Source:
    """A source that ends with the pipe, or as soon as ``stop`` is set."""
    pipe = _Pipe(Inflow(descriptor, stop), stop, on_state)
    layout, size = (raw, 0) if raw else _header(pipe)
    blocks = layout.blocks(_data(pipe, size))
    return Source(
        name=NAME, sample_rate=layout.sample_rate, channels=layout.channels, blocks=blocks
    )


class _Pipe:
    """Says so when it has to wait long."""

    def __init__(
        self, inflow: Inflow, stop: threading.Event, on_state: Callable[[str], object]
    ) -> None:
        self._inflow, self._stop, self._on_state = inflow, stop, on_state

    def read(self, size: int) -> bytes:
        """This many bytes, or fewer at the end."""
        data = b""
        while len(data) < size and (piece := self.read_some(size - len(data))):
            data += piece
        return data

    def read_some(self, most: int | None = None) -> bytes:
        piece = self._inflow.read_some(most, seconds=STALL_SECONDS)
        if not (piece or self._inflow.ended or self._stop.is_set()):
            warn(
                f"The pipe on {NAME} is open but has given nothing for {STALL_SECONDS} s. Waiting."
            )
            self._on_state("stalled")
            if piece := self._inflow.read_some(most):
                self._on_state("well")
        return piece or self._inflow.read_some(most, seconds=0)


def _header(pipe: _Pipe) -> tuple[Layout, int]:
    """The layout, and the stated size of the samples."""
    start = pipe.read(12)
    if start[:4] not in (b"RIFF", b"RF64") or start[8:] != b"WAVE":
        raise _refusal(f"begins with {start!r}, not a WAV header" if start else "is empty")
    facts, skipped = b"", 0
    while len(head := pipe.read(8)) == 8 and head[:4] != b"data":
        size = int.from_bytes(head[4:], "little")
        if (skipped := skipped + 8 + size) > LONGEST_HEADER:
            break
        chunk = pipe.read(size + size % 2)
        facts = chunk if head[:4] == b"fmt " else facts
    if len(head) < 8 or head[:4] != b"data" or len(facts) < 16:
        raise _refusal("has a WAV header that is damaged or cut short")
    tag, channels, rate, _, _, bits = struct.unpack_from("<HHIIHH", facts)
    if tag == EXTENSIBLE:
        tag = int.from_bytes(facts[24:26], "little")
    if (tag, bits) not in WAV_CODINGS:
        raise _refusal(f"holds WAV coding {tag} at {bits} bits, which is not plain PCM")
    return Layout(rate, channels, WAV_CODINGS[tag, bits]), int.from_bytes(head[4:], "little")


def _refusal(fault: str) -> AudioError:
    return AudioError(
        f"The stream on {NAME} {fault}. Describe raw audio with --raw, or send WAV, as in: "
        "ffmpeg -i FILE -f wav - | scenekit listen --input -"
    )


def _data(pipe: _Pipe, size: int) -> Iterator[bytes]:
    """The samples. A stated size is trusted only if what follows it looks like the file's tags."""
    if 0 < size < PLACEHOLDER_SIZE:
        odd = size % 2
        while size and (piece := pipe.read_some(size)):
            size -= len(piece)
            yield piece
        after = pipe.read(4 + odd)
        if len(after) < 4 + odd:
            return
        if after[odd:] in (b"LIST", b"id3 ", b"ID3 ", b"cue ", b"bext", b"iXML", b"guan", b"smpl"):
            while pipe.read_some():  # so that the writer is not cut off
                pass
            return
        yield after
    while piece := pipe.read_some():
        yield piece
