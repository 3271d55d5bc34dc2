"""Handing what the pipeline finds to the sinks."""

import io
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TextIO

from scenekit import host
from scenekit.detection.pipeline import Detector
from scenekit.detection.timing import FRAME_SECONDS, STEP_SECONDS
from scenekit.errors import ScenekitError, blaming, cause
from scenekit.events import Block, Event
from scenekit.interfaces import Run, Sink
from scenekit.writing import replacing


class Delivery:
    """Some open sinks, called in turn. With none, it does nothing."""

    def __init__(self, sinks: Sequence[Sink] = ()) -> None:
        self._sinks = sinks

    def state(self, source: str, state: str) -> None:
        self.call("state", source, state)

    def block(self, block: Block) -> None:
        self.call("block", block)

    def events(self, events: Sequence[Event]) -> None:
        for event in events:
            self.call("event", event)

    def call(self, method: str, *arguments: object) -> None:
        for sink in self._sinks:
            with blaming("sink", sink.name):
                getattr(sink, method)(*arguments)


def run_of(detector: Detector, *, live: bool, output: TextIO | None = None) -> Run:
    return Run(
        output=output or sys.stdout,
        live=live,
        sounds=detector.names,
        sample_rate=detector.model.bands.sample_rate,
        frequencies=detector.model.bands.frequencies,
        frame_seconds=FRAME_SECONDS,
        step_seconds=STEP_SECONDS,
    )


@contextmanager
def delivering(
    sinks: Sequence[Sink], detector: Detector, output: TextIO | None
) -> Iterator[Delivery]:
    """Open the sinks for a scan. The first writes to ``output``, any other to standard output."""
    with ExitStack() as stack:
        for sink in sinks:
            with blaming("sink", sink.name):
                sink.open(run_of(detector, live=False, output=output if sink is sinks[0] else None))
            stack.callback(Delivery([sink]).call, "close")
        yield Delivery(sinks)


def format_for(path: Path | None) -> str:
    """The sink that suits an output file, or standard output."""
    if path is None:
        return "terminal"
    sinks = host.provided("sink")
    return next(
        (n for n, sink in sinks.items() if path.name.lower().endswith(sink.suffixes)), "csv"
    )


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
