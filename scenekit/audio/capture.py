"""The process that holds a microphone or a network stream, and writes its audio to a pipe.

PortAudio lists devices only once, and it and FFmpeg can both hang for good on a source that has
gone. A process can always be killed, and the next one starts afresh. It reads one line of JSON,
``{"device": name}`` or ``{"url": url}``, answers with one, and then writes float32 samples.
"""

import json
import os
import sys
import threading
from queue import SimpleQueue
from typing import BinaryIO

from scenekit.audio.devices import choose, portaudio
from scenekit.errors import ScenekitError, SourceError

BLOCK_SECONDS = 0.1  # shorter ones cost more CPU, and longer ones delay alerts
NETWORK_SECONDS = 3  # to wait for a server


def main() -> None:
    pipe = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # libraries print
    request = json.loads(sys.stdin.readline())
    threading.Thread(target=_end_with_the_parent, daemon=True).start()
    try:
        if "url" in request:
            _stream(request["url"], pipe)
        else:
            _microphone(request["device"], pipe)
    except ScenekitError as error:
        _answer(pipe, error=str(error), final=not isinstance(error, SourceError))
    os._exit(0)  # closing a device politely is one of the things that can hang


def _end_with_the_parent() -> None:
    os.read(0, 1)
    os._exit(1)


def _answer(pipe: BinaryIO, **facts: object) -> None:
    pipe.write(json.dumps(facts).encode() + b"\n")
    pipe.flush()


def _microphone(name: str | None, pipe: BinaryIO) -> None:
    sounddevice, (index, device) = portaudio(), choose(name)
    blocks: SimpleQueue[bytes] = SimpleQueue()
    try:
        stream = sounddevice.RawInputStream(
            device=index,
            samplerate=device.sample_rate,
            channels=device.channels,
            dtype="float32",
            blocksize=round(BLOCK_SECONDS * device.sample_rate),
            latency=BLOCK_SECONDS,
            callback=lambda samples, *_: blocks.put(bytes(samples)),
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


def _stream(url: str, pipe: BinaryIO) -> None:
    import av

    from scenekit.audio.decoding import decoded

    # FFmpeg's usual probing would hold the first seconds back, and UDP drops packets.
    options = {"rtsp_transport": "tcp", "analyzeduration": "500000", "probesize": "32768"}
    options |= {"allowed_media_types": "audio", "max_probe_packets": "8", "tls_verify": "1"}
    try:
        container = av.open(
            url, options=options, timeout=(NETWORK_SECONDS, None), metadata_errors="ignore"
        )
        if not container.streams.audio:
            raise SourceError("it has no audio track")
        blocks = decoded(container)
        sample_rate, block = next(blocks)
    except (av.FFmpegError, OSError, StopIteration) as error:
        raise SourceError(getattr(error, "strerror", None) or "it gave no audio") from error
    _answer(
        pipe, sample_rate=sample_rate, channels=block.shape[1], is_file=(container.size or 0) > 0
    )
    pipe.write(block.tobytes())
    for _, block in blocks:
        pipe.write(block.tobytes())
        pipe.flush()
    pipe.flush()


if __name__ == "__main__":
    main()
