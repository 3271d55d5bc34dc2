"""A sound that is sought at several scales may be found at each. One call is one event."""

from collections.abc import Iterable
from typing import NamedTuple

from scenekit.events import Event
from scenekit.recognisers.calls.repertoire import SHARED

PART = 0.7  # of another's length, up to which a call that lies within it is only a part of it


class _Entry(NamedTuple):
    scale: int
    event: Event


class Rivalry:
    """For one sound. The scales decide at their own paces, so calls wait here for the slowest."""

    def __init__(self) -> None:
        self._open: list[_Entry] = []
        self._given: list[_Entry] = []  # which may still overlap one that is open

    def enter(self, scale: int, events: Iterable[Event]) -> None:
        self._open += (_Entry(scale, event) for event in events)

    def decide(self, settled: float) -> tuple[list[Event], float]:
        """No later call begins before ``settled``. Gives the winners, and such a time for those."""
        self._open.sort(key=lambda entry: (entry.event.onset, entry.scale))
        won = []
        while self._open and _end(self._open[0].event) <= settled:
            entry = self._open.pop(0)
            is_beaten = any(_are_one(entry, other) for other in self._given) or any(
                _are_one(entry, other) and _beats(other.event, entry.event) for other in self._open
            )
            if not is_beaten:
                self._given.append(entry)
                won.append(entry.event)
        settled = min([settled, *(entry.event.onset for entry in self._open)])
        self._given = [entry for entry in self._given if _end(entry.event) > settled]
        return won, settled


def _end(event: Event) -> float:
    return event.offset or event.onset


def _length(event: Event) -> float:
    return _end(event) - event.onset


def _are_one(a: _Entry, b: _Entry) -> bool:
    shared = min(_end(a.event), _end(b.event)) - max(a.event.onset, b.event.onset)
    return a.scale != b.scale and shared > SHARED * min(_length(a.event), _length(b.event))


def _beats(a: Event, b: Event) -> bool:
    """A whole beats its parts. Else the likelier wins."""
    if min(_length(a), _length(b)) < PART * max(_length(a), _length(b)):
        return _length(a) > _length(b)
    return a.score > b.score
