"""Handing what the pipeline finds to the sinks."""

import io
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TextIO

from scenekit import host, progress
from scenekit.detection.pipeline import Detector
from scenekit.detection.timing import FRAME_SECONDS, STEP_SECONDS
from scenekit.errors import ScenekitError, blaming, cause
from scenekit.events import Block, Event
from scenekit.interfaces import Run, Sink
from scenekit.writing import replacing


class Delivery:
    """Some open sinks. With none, it does nothing."""

    def __init__(self, sinks: Sequence[Sink] = (), outputs: Sequence[TextIO] = ()) -> None:
        self._sinks, self._outputs = sinks, outputs

    def state(self, source: str, state: str) -> None:
        self._call("state", source, state)

    def block(self, block: Block) -> None:
        self._call("block", block)

    def events(self, events: Sequence[Event]) -> None:
        if events:
            with progress.aside():
                for event in events:
                    self._call("event", event)
                for output in self._outputs:
                    output.flush()

    def _call(self, method: str, *arguments: object) -> None:
        for sink in self._sinks:
            with blaming("sink", sink.name):
                getattr(sink, method)(*arguments)


@contextmanager
def delivering(
    sinks: Sequence[Sink], detector: Detector, *, live: bool, output: TextIO | None = None
) -> Iterator[Delivery]:
    """Open the sinks. The first writes to ``output``, and any other to standard output."""
    outputs = [output or sys.stdout, *[sys.stdout] * (len(sinks) - 1)]
    bands = detector.model.bands
    with ExitStack() as stack:
        for sink, stream in zip(sinks, outputs, strict=False):
            run = Run(
                output=stream,
                live=live,
                sounds=detector.names,
                sample_rate=bands.sample_rate,
                frequencies=bands.frequencies,
                frame_seconds=FRAME_SECONDS,
                step_seconds=STEP_SECONDS,
            )
            with blaming("sink", sink.name):
                sink.open(run)
            stack.callback(_close, sink)
        yield Delivery(sinks, outputs)


def format_for(path: Path | None) -> str:
    """The sink that suits an output file, or standard output."""
    if path is None:
        return "terminal"
    sinks = host.provided("sink")
    return next((n for n, sink in sinks.items() if path.name.lower().endswith(sink.suffixes)), "csv")


@contextmanager
def output_file(path: Path) -> Iterator[TextIO]:
    """A text file that replaces ``path`` when the block ends."""
    try:
        special = path.exists() and not path.is_file()  # such as /dev/stdout, or a named pipe
        with path.open("wb") if special else replacing(path) as file:
            text = io.TextIOWrapper(file, "utf-8", "backslashreplace", newline="")
            try:
                yield text
            finally:
                text.detach()
    except BrokenPipeError:
        raise
    except OSError as error:
        raise ScenekitError(
            f"{path} cannot be written: {cause(error)}. Name another place with -o."
        ) from error


def _close(sink: Sink) -> None:
    with blaming("sink", sink.name):
        sink.close()
