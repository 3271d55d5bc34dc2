"""One sound that several sources hear: which heard it best, and which events only echo that."""

from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from scenekit.base.arrays import Floats
from scenekit.events import Block, Event
from scenekit.plugin.interfaces import Run

HOLD_SECONDS = 0.25  # that a start waits for a source that heard it better
TOGETHER_SECONDS = 2  # between the onsets of one sound, as cameras lag
SOUNDING_SECONDS = 6  # after a source last heard a sound: its pauses, and the cameras' lag
FAMILIAR = 0.5  # as the alerts have it. What is usual in one room must not hide news in another.
BACKGROUND_SECONDS = 10
REMEMBERED_SOUNDS = 200


class Clarity:
    """How far a sound stands above its source's background. No microphone's gain changes that.

    Scores would not do: they are much the same near a bell and two rooms away.
    """

    def __init__(self) -> None:
        self._parts: deque[tuple[float, Floats]] = deque()

    def hear(self, block: Block) -> None:
        if self._parts and self._parts[-1][1].shape[1] != block.spectrogram.shape[1]:
            self._parts.clear()
        self._parts.append((block.start, block.spectrogram))
        while self._parts[0][0] < block.start - BACKGROUND_SECONDS:
            self._parts.popleft()

    def of(self, event: Event, seconds: float, run: Run) -> float:
        """A ratio of powers in its band, for an event that has sounded for so many ``seconds``."""
        hertz, power = run.frequencies, np.concatenate([part for _, part in self._parts])
        if not len(power) or power.shape[1] != len(hertz):
            return 0
        band = (hertz >= (event.low_hz or 0)) & (hertz <= (event.high_hz or np.inf))
        levels = power[:, band if band.any() else ~band].sum(axis=1)
        sounding = levels[-max(1, round(seconds / run.frame_seconds)) :]
        return float(np.percentile(sounding, 90) / (np.percentile(levels, 20) + 1e-20))


@dataclass
class _Held:
    event: Event
    clarity: float
    due: float


@dataclass
class _Sound:
    best: Event  # its start
    sources: set[str | None]


class Echoes:
    """Holds events back in their order, and marks them. Times are on any one clock."""

    def __init__(self) -> None:
        self._held: list[_Held] = []
        self._sounds: deque[_Sound] = deque(maxlen=REMEMBERED_SOUNDS)
        self._open: dict[int, int | None] = {}  # by id, what each echoes
        self._lasted: dict[int, float] = {}  # by id, as far as that is known

    @property
    def due(self) -> float | None:
        """When ``released`` will next give any."""
        return self._held[0].due if self._held else None

    def holds(self, source: str | None) -> bool:
        return any(held.event.source == source for held in self._held)

    def follow(self, lasted: Mapping[int, float]) -> None:
        """Note for how long events that are open, or held, have been heard."""
        waiting = {held.event.id for held in self._held}
        self._lasted |= lasted
        for id in self._lasted.keys() - self._open.keys() - waiting - lasted.keys():
            del self._lasted[id]

    def add(self, event: Event, clarity: float, now: float) -> None:
        is_first = (
            event.phase == "start"
            and _travels(event)
            and not self._sound_of(event)
            and not any(_are_one(held.event, event) for held in self._held)
        )
        self._held.append(_Held(event, clarity, now + HOLD_SECONDS * is_first))

    def released(self, now: float) -> Iterator[Event]:
        while self._held and self._held[0].due <= now:
            held = self._held[0]
            if held.event.phase == "start" and not self._sound_of(held.event):
                rivals = (other for other in self._held if _are_one(held.event, other.event))
                held = max([held, *rivals], key=lambda each: each.clarity)
            self._held.remove(held)
            yield self._marked(held.event)

    def _marked(self, event: Event) -> Event:
        if event.phase == "end":
            return replace(event, echo_of=self._open.pop(event.id, None))
        if sound := self._sound_of(event):
            sound.sources.add(event.source)
        else:
            self._sounds.appendleft(_Sound(event, {event.source}))
        self._open[event.id] = sound.best.id if sound else None
        return replace(event, echo_of=self._open[event.id])

    def _sound_of(self, event: Event) -> _Sound | None:
        """A far room hears a long alarm late or in pieces, so all it hears meanwhile counts."""
        for sound in self._sounds:
            best = sound.best
            is_new_here = event.source not in sound.sources
            is_meanwhile = _are_alike(best, event) and self._sounds_at(best, event)
            if is_meanwhile or (is_new_here and _are_one(best, event)):
                return sound
        return None

    def _sounds_at(self, best: Event, other: Event) -> bool:
        """An event stays open in a source that hangs or only trickles, but it is not heard."""
        if not (best.kind == "known" and best.id in self._open):
            return False
        later = (other.time - best.time).total_seconds() if other.time and best.time else 0
        return later <= self._lasted.get(best.id, np.inf) + SOUNDING_SECONDS


def _travels(event: Event) -> bool:
    """A departure is from one source's own normal, and talk in two rooms is seldom one talk."""
    return event.kind in ("known", "novel")


def _are_alike(one: Event, other: Event) -> bool:
    """Both are starts, in two sources, of what may be one sound."""
    return (
        one.phase == other.phase == "start"
        and one.source != other.source
        and _travels(one)
        and one.kind == other.kind
        and ((one.familiarity or 0) < FAMILIAR) == ((other.familiarity or 0) < FAMILIAR)
        and (one.kind == "novel" or one.label == other.label)
    )


def _are_one(one: Event, other: Event) -> bool:
    if not (_are_alike(one, other) and one.time and other.time):
        return False
    return abs((one.time - other.time).total_seconds()) <= TOGETHER_SECONDS
