"""Calls become events: one each, or one for a bout of them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from scenekit.engine.calls.finding import Call
from scenekit.events import Event


@dataclass(frozen=True)
class Caller:
    name: str
    threshold: float
    pause: float  # calls with less than this between them are one event


class Bouts:
    def __init__(
        self, callers: Sequence[Caller], step: float, start: float, ids: Iterator[int]
    ) -> None:
        self.callers, self._start, self._ids = callers, start, ids
        self._decimals = max(2, math.ceil(-math.log10(step)))
        self._open: dict[int, tuple[Event, float]] = {}  # by sound, with the time that ends each

    def push(self, calls: Sequence[Call], settled: float) -> list[Event]:
        """``calls`` are in order, and none that comes later begins before ``settled``."""
        events = []
        for call in calls:
            events += self._end_by(call.onset)
            event, pause = self._event(call), self.callers[call.sound].pause
            if call.sound in self._open:
                event = joined_bout(self._open[call.sound][0], event)
            else:
                event = replace(event, id=next(self._ids))
                events.append(replace(event, offset=None))
            self._open[call.sound] = event, call.offset + pause if pause else call.onset
        return events + self._end_by(settled)

    def _end_by(self, seconds: float) -> list[Event]:
        over = sorted((end, sound) for sound, (_, end) in self._open.items() if end <= seconds)
        return [self._open.pop(sound)[0] for _, sound in over]

    def _event(self, call: Call) -> Event:
        return Event(
            id=0,
            kind="known",
            label=self.callers[call.sound].name,
            onset=round(self._start + call.onset, self._decimals),
            offset=round(self._start + call.offset, self._decimals),
            score=round(call.score, 2),
            low_hz=call.low,
            high_hz=call.high,
        )


def joined_bout(bout: Event, call: Event) -> Event:
    return replace(
        bout,
        offset=max(bout.offset or 0, call.offset or 0),
        score=max(bout.score, call.score),
        low_hz=min(bout.low_hz or 0, call.low_hz or 0),
        high_hz=max(bout.high_hz or 0, call.high_hz or 0),
    )
