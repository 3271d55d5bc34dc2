"""Audio from a microphone or a network stream, by way of the capture process."""

import json
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any
from urllib.parse import urlsplit

import numpy as np

from scenekit.arrays import Floats
from scenekit.audio.inflow import PIECE_BYTES, Inflow
from scenekit.audio.pcm import Layout
from scenekit.audio.source import Source
from scenekit.errors import ScenekitError, SourceError, UsageError, warn

SCHEMES = ("http", "https", "rtsp", "rtsps", "rtmp", "rtmps")
OPENING_SECONDS = 15
STALL_SECONDS = 3
PLAYLIST_STALL_SECONDS = 15  # HLS comes in segments of up to 10 s
BACKLOG_SECONDS = 12  # beyond this, the oldest audio is dropped


def shown(url: str) -> str:
    """The host of a URL alone. Any other part may hold a password."""
    scheme, _, rest = url.partition("://")
    return f"{scheme}://{urlsplit('//' + rest.rpartition('@')[2]).netloc}"


@contextmanager
def open_live(
    stop: threading.Event, *, device: str | None = None, url: str | None = None
) -> Iterator[Source]:
    """Raises SourceError if the source is not there, and from its blocks if it goes."""
    if url and url.partition(":")[0].lower() not in SCHEMES:
        raise UsageError(
            f"{shown(url)} is not a stream that can be read. Use {', '.join(SCHEMES)}."
        )
    with _capturing({"url": url} if url else {"device": device}, stop) as (inflow, process):
        facts = _greeting(inflow)
        name = shown(url) if url else facts.get("name", "the microphone")
        if fault := facts.get("error"):
            advice = "Check the address, the password and the network."
            message = f"{name} cannot be opened: {fault.rstrip('.')}. {advice}" if url else fault
            raise (ScenekitError if facts.get("final") else SourceError)(message)
        layout = Layout(facts["sample_rate"], facts["channels"], "f32le")
        per_second, is_file = layout.sample_rate * layout.frame_bytes, facts.get("is_file")
        if not is_file:
            inflow.frame_bytes = layout.frame_bytes
            inflow.lossy_bytes = BACKLOG_SECONDS * per_second
        patience = PLAYLIST_STALL_SECONDS if "m3u8" in (url or "") else STALL_SECONDS

        def pieces() -> Iterator[bytes]:
            told = 0
            while piece := inflow.read_some(seconds=patience):
                if (lost := inflow.dropped - told) > 0:
                    told += lost
                    warn(
                        f"Analysis fell behind {name}, and {lost / per_second:.1f} s were dropped."
                    )
                yield piece
            if not (stop.is_set() or (is_file and inflow.ended and process.wait() == 0)):
                raise SourceError(f"The input {name!r} has stopped giving audio.")

        yield Source(
            name=name,
            sample_rate=layout.sample_rate,
            channels=layout.channels,
            blocks=layout.blocks(pieces()),
            clock=None if is_file else lambda: inflow.arrived,
        )


def record(
    seconds: float, device: str | None, on_block: Callable[[Floats, float], object]
) -> tuple[Floats, int]:
    """Samples and their rate from a microphone. ``on_block`` also gets the seconds so far."""
    blocks, length = [], 0
    with open_live(threading.Event(), device=device) as source:
        while length < seconds * source.sample_rate:
            blocks.append(next(source.blocks))
            length += len(blocks[-1])
            on_block(blocks[-1], length / source.sample_rate)
    return np.concatenate(blocks), source.sample_rate


@contextmanager
def _capturing(
    request: dict[str, Any], stop: threading.Event
) -> Iterator[tuple[Inflow, "subprocess.Popen[bytes]"]]:
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", "scenekit.audio.capture"],
        stdin=subprocess.PIPE,  # a URL's password must not show in the list of processes
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        bufsize=0,
        pipesize=PIECE_BYTES,
        start_new_session=True,  # Ctrl-C is for the parent, which still has events to end
    )
    assert process.stdin
    assert process.stdout
    with process.stdin, process.stdout:
        inflow = Inflow(process.stdout.fileno(), stop)
        try:
            with suppress(BrokenPipeError):
                process.stdin.write(json.dumps(request).encode() + b"\n")
            yield inflow, process
        finally:
            process.kill()
            with suppress(subprocess.TimeoutExpired):  # a driver can hold even a killed process
                process.wait(0.3)
            inflow.close()


def _greeting(inflow: Inflow) -> dict[str, Any]:
    line = b""
    while not line.endswith(b"\n"):
        if not (byte := inflow.read_some(1, seconds=OPENING_SECONDS)):
            return {"error": "The audio input gave no answer."}
        line += byte
    return dict(json.loads(line))
