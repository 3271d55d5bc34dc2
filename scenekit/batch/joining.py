"""With ``--merge``: an event that goes on in a recorder's next file is one event."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from scenekit.audio.metadata.dates import recorder_of
from scenekit.audio.places import Place
from scenekit.batch.job import Outcome
from scenekit.events import Event
from scenekit.tables.sites import sites_of

CLOCK_SECONDS = 1  # names give no finer times, so files that lie this close are taken to touch
TOUCHING_SECONDS = 0.3  # for events that are no taught sound's, which are not merged over pauses

Recorder = tuple[str, str]  # its site, and what its files' names have in common
Done = tuple[Place, Outcome]


def joined(outcomes: Iterable[Done], places: Sequence[Place], merge: float) -> Iterator[Done]:
    """In the same order. Each waits for as long as one of its events may yet go on.

    A joined event stays with the file in which it began, so its offset lies past that file's end.
    """
    sites = sites_of(map(str, places))
    recorders = {place: (sites[str(place)], recorder_of(str(place))) for place in places}
    last_places = {recorder: place for place, recorder in recorders.items()}
    chains: dict[Recorder, _Chain] = {}
    waiting: deque[Done] = deque()
    for place, outcome in outcomes:
        chain = chains.setdefault(recorders[place], _Chain(merge))
        waiting.append((place, chain.extend(outcome)))
        if place == last_places[recorders[place]]:
            del chains[recorders[place]]
        while waiting:
            first, its = waiting[0]
            if recorders[first] in chains and chains[recorders[first]].holds(its):
                break
            yield waiting.popleft()


class _Open(NamedTuple):
    """An event that may go on."""

    holder: Outcome
    place: int  # among its events
    start: float  # of its file, in true seconds from that of the recorder's latest


class _Chain:
    """One recorder's files, end to end."""

    def __init__(self, merge: float) -> None:
        self._merge = merge
        self._latest = Outcome()
        self._open: dict[tuple[str, str], _Open] = {}  # by kind and label

    def holds(self, outcome: Outcome) -> bool:
        return any(held.holder is outcome for held in self._open.values())

    def extend(self, outcome: Outcome) -> Outcome:
        """Gives the outcome without the events that went into earlier ones."""
        earlier = {}
        if step := _seconds_between(self._latest, outcome):
            earlier = {key: o._replace(start=o.start - step) for key, o in self._open.items()}
        rest = self._latest = replace(outcome, events=[])
        latest = dict(earlier)
        for event in outcome.events:
            key = event.kind, event.label
            if key in earlier and event.onset / rest.expansion <= self._reach(earlier[key]):
                _lengthen(earlier[key], event, rest.expansion)
            else:
                latest[key] = _Open(rest, len(rest.events), 0)
                rest.events.append(event)
        end = _length(rest) if rest.scanned and rest.scanned.time else float("inf")
        self._open = {key: held for key, held in latest.items() if self._reach(held) >= end}
        return rest

    def _reach(self, held: _Open) -> float:
        """By when an event must begin to be a part of this one."""
        event = held.holder.events[held.place]
        pause = max(self._merge if event.kind == "known" else 0, TOUCHING_SECONDS)
        return held.start + (event.offset or 0) / held.holder.expansion + pause


def _lengthen(held: _Open, part: Event, expansion: float) -> None:
    event = held.holder.events[held.place]
    offset = round(((part.offset or 0) / expansion - held.start) * held.holder.expansion, 6)
    if event.low_hz is not None and event.high_hz and part.low_hz is not None and part.high_hz:
        low, high = min(event.low_hz, part.low_hz), max(event.high_hz, part.high_hz)
        event = replace(event, low_hz=low, high_hz=high)
    held.holder.events[held.place] = replace(
        event, offset=max(event.offset or 0, offset), score=max(event.score, part.score)
    )


def _length(outcome: Outcome) -> float:
    return outcome.scanned.seconds / outcome.expansion if outcome.scanned else 0


def _seconds_between(earlier: Outcome, later: Outcome) -> float | None:
    """From one's start to the other's, if the second follows the first."""
    one, other = (outcome.scanned and outcome.scanned.time for outcome in (earlier, later))
    if not (one and other) or bool(one.tzinfo) != bool(other.tzinfo):
        return None
    seconds, length = (other - one).total_seconds(), _length(earlier)
    if seconds <= length / 2:
        return None
    return length if abs(seconds - length) <= CLOCK_SECONDS else seconds
