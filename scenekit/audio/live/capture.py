"""The process that holds a microphone or a network stream, and writes its audio to a pipe.

PortAudio lists devices only once, and it and FFmpeg can both hang for good on a source that has
gone. A process can always be killed, and the next one starts afresh. It reads one line of JSON,
with a ``device`` or a ``url``, answers with one, and then writes float32 samples. A NaN among them
says that the microphone lost some. Its status is 0 only if the source has come to a proper end.
"""

import json
import math
import os
import struct
import sys
import threading
import time
from queue import SimpleQueue
from typing import Any, BinaryIO

from scenekit.audio.live.devices import choose, portaudio
from scenekit.errors import ScenekitError, SourceError

BLOCK_SECONDS = 0.1  # shorter ones cost more CPU, and longer ones delay alerts
OVERFLOW = struct.pack("f", math.nan)


def main() -> None:
    pipe = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # libraries print
    request = json.loads(sys.stdin.readline())
    is_complete = False
    try:
        if "url" in request:
            is_complete = _stream(request, pipe)
        else:
            _microphone(request["device"], pipe)
    except ScenekitError as error:
        _answer(pipe, error=str(error), kind=type(error).__name__)
    os._exit(
        0 if is_complete else 1
    )  # closing a device politely is one of the things that can hang


def _end_with_the_parent() -> None:
    """Call it after the imports: on Windows, a DLL hangs as it loads while stdin is being read."""

    def wait() -> None:
        os.read(0, 1)
        os._exit(1)

    threading.Thread(target=wait, daemon=True).start()


def _answer(pipe: BinaryIO, **facts: object) -> None:
    pipe.write(json.dumps(facts).encode() + b"\n")
    pipe.flush()


def marked(samples: Any, status: Any) -> bytes:
    data = bytes(samples)
    return OVERFLOW + data[len(OVERFLOW) :] if status.input_overflow else data


def _microphone(name: str | None, pipe: BinaryIO) -> None:
    sounddevice, (index, device) = portaudio(), choose(name)
    _end_with_the_parent()
    blocks: SimpleQueue[bytes] = SimpleQueue()
    try:
        stream = sounddevice.RawInputStream(
            device=index,
            samplerate=device.sample_rate,
            channels=device.channels,
            dtype="float32",
            blocksize=round(BLOCK_SECONDS * device.sample_rate),
            latency=BLOCK_SECONDS,
            callback=lambda samples, frames, time, status: blocks.put(marked(samples, status)),
            finished_callback=lambda: blocks.put(b""),
        )
        stream.start()
    except sounddevice.PortAudioError as error:
        raise SourceError(
            f"The input {device.name!r} cannot be opened ({error}). Close any program that holds "
            "it, or pick another from `scenekit devices`."
        ) from error
    _answer(pipe, name=device.name, sample_rate=device.sample_rate, channels=device.channels)
    while block := blocks.get():
        pipe.write(block)
        pipe.flush()


def _stream(request: dict[str, Any], pipe: BinaryIO) -> bool:
    """Whether it was heard to its end."""
    from scenekit.audio.live.connecting import Server
    from scenekit.audio.live.streams import NetworkStream

    _end_with_the_parent()
    stream = NetworkStream(
        Server(request["url"], request["ca_file"], request["pins"]), request["track"]
    )
    facts = ("sample_rate", "channels", "is_file", "is_playlist")
    _answer(pipe, **{name: getattr(stream, name) for name in facts})
    bytes_a_second = 4 * stream.channels * stream.sample_rate * (request["pace"] or math.inf)
    due = 0.0
    for block in stream.blocks():
        pipe.write(block)
        pipe.flush()
        now = time.monotonic()
        due = max(due, now - BLOCK_SECONDS) + len(block) / bytes_a_second
        if due > now:
            time.sleep(due - now)
    return stream.is_complete()


if __name__ == "__main__":
    main()
