"""The events that a recogniser gives are numbered, and those that lie close are joined in bouts."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from scenekit.events import Event


class Bouts:
    """``start`` is the time from which the recognisers count."""

    def __init__(self, start: float, ids: Iterator[int]) -> None:
        self.pauses: dict[str, float] = {}  # by sound: events with less between them are one
        self._start = start
        self._ids = ids
        self._open: dict[str, tuple[float, Event]] = {}  # by sound, after the time that ends each

    def push(self, found: Sequence[Event], decided: Mapping[str, float]) -> list[Event]:
        """No later event of a sound begins before the time that it has in ``decided``."""
        events = []
        for given in found:
            events += self._ended({given.label: given.onset})
            offset = given.offset or given.onset
            event = replace(
                given,
                onset=round(self._start + float(given.onset), 6),
                offset=round(self._start + float(offset), 6),
                score=round(float(given.score), 2),
            )
            if event.label in self._open:
                event = joined_bout(self._open[event.label][1], event)
            else:
                event = replace(event, id=next(self._ids))
                events.append(replace(event, offset=None))
            pause = self.pauses[event.label]
            # With no pause, it still takes in a longer event around it, which is decided later.
            self._open[event.label] = offset + pause if pause else given.onset, event
        return events + self._ended(decided)

    def finish(self) -> list[Event]:
        return self._ended(dict.fromkeys(self._open, float("inf")))

    def _ended(self, decided: Mapping[str, float]) -> list[Event]:
        over = [(end, name) for name, (end, _) in self._open.items() if end <= decided.get(name, 0)]
        return [self._open.pop(name)[1] for _, name in sorted(over)]


def joined_bout(bout: Event, call: Event) -> Event:
    return replace(
        bout,
        offset=max(bout.offset or 0, call.offset or 0),
        score=max(bout.score, call.score),
        low_hz=min(bout.low_hz or 0, call.low_hz or 0),
        high_hz=max(bout.high_hz or 0, call.high_hz or 0),
    )
