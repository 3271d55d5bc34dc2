"""Handing what the pipeline finds to the sinks."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import TextIO

from scenekit.errors import blaming
from scenekit.events import Block, Event
from scenekit.plugin.interfaces import Run, Sink


class OpenSinks:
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


@contextmanager
def opened_sinks(sinks: Sequence[Sink], run: Run, output: TextIO | None) -> Iterator[OpenSinks]:
    """Open the sinks for a scan. The first writes to ``output``, any other to standard output."""
    with ExitStack() as stack:
        for sink in sinks:
            with blaming("sink", sink.name):
                sink.open(replace(run, output=output) if output and sink is sinks[0] else run)
            stack.callback(OpenSinks([sink]).call, "close")
        yield OpenSinks(sinks)
