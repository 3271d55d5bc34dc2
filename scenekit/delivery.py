"""Handing what the pipeline finds to the sinks."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import TextIO

from scenekit.engine import FRAME_SECONDS, STEP_SECONDS, Detector
from scenekit.errors import blaming
from scenekit.events import Block, Event
from scenekit.interfaces import Run, Sink


class Delivery:
    """Some open sinks, called in turn. With none, it does nothing."""

    def __init__(self, sinks: Sequence[Sink] = ()) -> None:
        self._sinks = sinks

    @property
    def takes_blocks(self) -> bool:
        return any(sink.takes_blocks for sink in self._sinks)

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


def run_of(detector: Detector, *, live: bool) -> Run:
    return Run(
        output=sys.stdout,
        live=live,
        sounds=detector.names,
        sample_rate=detector.sample_rate,
        frequencies=detector.frequencies,
        frame_seconds=FRAME_SECONDS,
        step_seconds=STEP_SECONDS,
    )


@contextmanager
def delivering(sinks: Sequence[Sink], run: Run, output: TextIO | None) -> Iterator[Delivery]:
    """Open the sinks for a scan. The first writes to ``output``, any other to standard output."""
    with ExitStack() as stack:
        for sink in sinks:
            with blaming("sink", sink.name):
                sink.open(replace(run, output=output) if output and sink is sinks[0] else run)
            stack.callback(Delivery([sink]).call, "close")
        yield Delivery(sinks)
