"""Audio from a microphone or a network stream, by way of the capture process."""

import json
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from scenekit.audio.live.inflow import PIECE_BYTES, Inflow, pieces_of
from scenekit.audio.pcm import Layout
from scenekit.audio.source import Source
from scenekit.base.arrays import Floats
from scenekit.errors import (
    AudioError,
    HangUpError,
    LoginError,
    ScenekitError,
    SourceError,
    UsageError,
    warn,
)
from scenekit.urls import shown

SCHEMES = ("http", "https", "rtsp", "rtsps", "rtmp", "rtmps")
# What the capture process may report that is worth another try
FAULTS = {kind.__name__: kind for kind in (SourceError, LoginError, HangUpError)}
MICROPHONE_SECONDS = 15  # to open
STREAM_SECONDS = 90  # to open, if each of a server's answers comes just in time
STALL_SECONDS = 3
PLAYLIST_STALL_SECONDS = 15  # HLS comes in segments of up to 10 s
FILE_PACE = 1.5  # what states a length but comes no faster than this many times real time is live
OVERFLOW_SECONDS = 60  # between two warnings of it
DROP_SECONDS = 10  # between two warnings of dropped audio
BACKLOG_SECONDS = 12  # beyond this, the oldest audio is dropped


def check_scheme(url: str) -> None:
    if url.partition(":")[0].lower() not in SCHEMES:
        raise UsageError(
            f"{shown(url)} is not a stream that can be read. Use {', '.join(SCHEMES)}."
        )


@contextmanager
def open_live(
    stop: threading.Event,
    *,
    device: str | None = None,
    url: str | None = None,
    track: int | None = None,
    ca_file: str | None = None,
    pins: Sequence[str] = (),
    pace: float | None = None,
) -> Iterator[Source]:
    """Raises SourceError if the source is not there, and from its blocks if it goes.

    A stream is read at no more than ``pace`` times real time.
    """
    if url:
        check_scheme(url)
    request = (
        {"url": url, "track": track, "ca_file": ca_file, "pins": pins, "pace": pace}
        if url
        else {"device": device}
    )
    with _capturing(request, stop) as (inflow, process):
        name = shown(url) if url else "The microphone"
        facts = _greeting(inflow, name, STREAM_SECONDS if url else MICROPHONE_SECONDS)
        if fault := facts.get("error"):
            raise FAULTS.get(facts["kind"], ScenekitError)(f"{name} {fault}" if url else fault)
        name = facts.get("name", name)
        layout = Layout(facts["sample_rate"], facts["channels"], "f32le")
        per_second, is_file = layout.sample_rate * layout.frame_bytes, facts.get("is_file")
        if not is_file:
            inflow.frame_bytes = layout.frame_bytes
            inflow.lossy_bytes = BACKLOG_SECONDS * per_second
        patience = PLAYLIST_STALL_SECONDS if is_file or facts.get("is_playlist") else STALL_SECONDS

        def pieces() -> Iterator[bytes]:
            told, seconds, began = 0, 0.0, time.monotonic()
            warned = -float("inf")
            while piece := inflow.read_some(seconds=patience):
                seconds += len(piece) / per_second
                if (lost := inflow.dropped - told) > 0 and time.monotonic() > warned + DROP_SECONDS:
                    told += lost
                    warned = time.monotonic()
                    warn(
                        f"Analysis fell behind {name}, and {lost / per_second:.1f} s were dropped."
                    )
                yield piece
            if stop.is_set() or (inflow.ended and process.wait() == 0):
                return
            waited = time.monotonic() - began - patience * (not inflow.ended)
            if is_file and seconds > FILE_PACE * waited:  # to open it again would repeat its events
                raise AudioError(f"{name} broke off after {seconds:.1f} s. Try again later.")
            raise SourceError(f"The input {name!r} has stopped giving audio.")

        blocks = layout.blocks(pieces())
        yield Source(
            name=name,
            sample_rate=layout.sample_rate,
            channels=layout.channels,
            blocks=blocks if url else without_overflows(blocks, name),
            clock=None if is_file else lambda: inflow.arrived,
        )


def without_overflows(blocks: Iterator[Floats], name: str) -> Iterator[Floats]:
    """The blocks, with a warning in place of the capture process's mark."""
    warned = -float("inf")
    for block in blocks:
        if (marks := np.isnan(block)).any():
            block[marks] = 0
            if time.monotonic() > warned + OVERFLOW_SECONDS:
                warned = time.monotonic()
                warn(f"The input {name!r} overflowed, and lost some audio. Give it more CPU time.")
        yield block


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
        [sys.executable, "-P", "-m", "scenekit.audio.live.capture"],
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
        inflow = Inflow(pieces_of(process.stdout.fileno()), stop)
        try:
            with suppress(BrokenPipeError):
                process.stdin.write(json.dumps(request).encode() + b"\n")
            yield inflow, process
        finally:
            process.kill()
            with suppress(subprocess.TimeoutExpired):  # a driver can hold even a killed process
                process.wait(0.3)
            inflow.close()


def _greeting(inflow: Inflow, name: str, seconds: float) -> dict[str, Any]:
    line = b""
    while not line.endswith(b"\n"):
        if byte := inflow.read_some(1, seconds=seconds):
            line += byte
        elif inflow.ended:
            raise SourceError(
                f"{name} cannot be opened: the process that reads it has died. Check that there "
                "is memory free."
            )
        else:
            raise SourceError(f"{name} did not answer within {seconds:g} s. Check that it is on.")
    return dict(json.loads(line))
