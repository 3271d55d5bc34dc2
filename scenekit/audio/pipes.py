"""Audio from standard input, as WAV or raw. Nothing is dropped: the writer is made to wait."""

import threading
from collections.abc import Callable, Iterator

from scenekit.audio import wav
from scenekit.audio.inflow import Inflow
from scenekit.audio.pcm import Layout
from scenekit.audio.source import Source
from scenekit.errors import AudioError, warn

NAME = "standard input"
STALL_SECONDS = 5


def open_pipe(
    descriptor: int,
    stop: threading.Event,
    raw: Layout | None = None,
    on_state: Callable[[str], object] = lambda state: None,
) -> Source:
    """A source that ends with the pipe, or as soon as ``stop`` is set."""
    pipe = _Pipe(Inflow(descriptor, stop), stop, on_state)
    try:
        layout, size = (raw, 0) if raw else wav.read_header(pipe.read)
    except ValueError as fault:
        raise _refusal(str(fault)) from fault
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


def _refusal(fault: str) -> AudioError:
    return AudioError(
        f"The stream on {NAME} {fault}. Describe raw audio with --raw, or send WAV, as in: "
        "ffmpeg -i FILE -f wav - | scenekit listen --input -"
    )


def _data(pipe: _Pipe, size: int) -> Iterator[bytes]:
    """The samples. A stated size is trusted only if what follows it looks like the file's tags."""
    if size:
        odd = size % 2
        while size and (piece := pipe.read_some(size)):
            size -= len(piece)
            yield piece
        if len(after := pipe.read(8 + odd)) < 8 + odd or wav.is_tag(after[odd:]):
            while pipe.read_some():  # so that the writer is not cut off
                pass
            return
        yield after
    while piece := pipe.read_some():
        yield piece
