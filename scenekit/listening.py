"""Reporting events as they happen."""

import os
import threading
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

from scenekit import models, storage
from scenekit.audio.files import open_file
from scenekit.audio.microphone import open_microphone
from scenekit.audio.pipes import open_pipe
from scenekit.audio.source import Source
from scenekit.delivery import Delivery
from scenekit.detection.pipeline import Detector
from scenekit.errors import UsageError
from scenekit.events import Event
from scenekit.progress import tell
from scenekit.storage import Location


def listen(
    *,
    dictionary: Location = None,
    device: str | None = None,
    input: str | os.PathLike[str] | None = None,
    solver: str = models.DEFAULT_SOLVER,
    solver_options: Mapping[str, object] | None = None,
    gpu: bool = False,
    stop: threading.Event | None = None,
) -> Iterator[Event]:
    """Each event from a microphone, once when it starts and once when it has ended.

    ``input`` is a file to follow instead, or ``"-"`` for a WAV stream on standard input. Setting
    ``stop`` ends the open events, and then the iteration.
    """
    detector = models.detector(storage.load(dictionary), solver, solver_options, gpu=gpu)
    stop = stop or threading.Event()
    with open_input(device, input, stop) as source:
        yield from listen_to(source, detector, Delivery(), stop)


def open_input(
    device: str | None, input: str | os.PathLike[str] | None, stop: threading.Event
) -> AbstractContextManager[Source]:
    if input is None:
        return open_microphone(device, stop)
    if device is not None:
        raise UsageError(f"Both a device ({device!r}) and an input were given. Leave one out.")
    return nullcontext(open_pipe(0, stop)) if input == "-" else open_file(Path(input))


def listen_to(
    source: Source, detector: Detector, delivery: Delivery, stop: threading.Event
) -> Iterator[Event]:
    began = datetime.now(UTC)
    tell(f"Listening to {source.name} for {', '.join((*detector.names, 'anything novel'))}.")
    delivery.state(source.name, "open")
    try:
        for block, decided in detector.follow(source, stop):
            events = [
                replace(event, time=(began + timedelta(seconds=event.onset)).astimezone())
                for event in decided
            ]
            delivery.block(block)
            delivery.events(events)
            yield from events
    finally:
        delivery.state(source.name, "closed")
