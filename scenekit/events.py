"""What the pipeline reports: events, and the blocks that passed on the way to them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Literal

import numpy as np

from scenekit.base.arrays import Floats

NOVEL_LABEL = "unknown"
ABNORMAL_LABEL = "abnormal"
EVERYDAY_LABELS = ("talk", "music")

Kind = Literal["known", "novel", "everyday", "abnormal"]


@dataclass(frozen=True, kw_only=True)
class Event:
    """One occurrence of a sound. Times are seconds from the start of the audio.

    Listening reports an event twice under one ``id``: when it is decided, with no ``offset`` yet,
    and when it is over. The second report is the final word on its kind, label and score.

    An event is ``"everyday"``, with the label ``"talk"`` or ``"music"``, only where those were
    asked for. It is ``"abnormal"``, with that label too, only where normal sound was taught.
    """

    id: int
    kind: Kind
    label: str
    onset: float
    offset: float | None
    score: float
    file: str | None = None
    time: datetime | None = None  # of the onset by the clock, where that is known
    familiarity: float | None = None  # of a novel sound when listening: 0 if new here, up to 1
    low_hz: float | None = None  # its band
    high_hz: float | None = None
    message: str | None = None  # of an abnormal event: what has changed, such as "stopped"
    source: str | None = None  # the name of the source that heard it, if that was given one
    echo_of: int | None = None  # the id of the same sound's event in the source that heard it best

    @property
    def phase(self) -> Literal["start", "end"]:
        return "start" if self.offset is None else "end"


def as_played(event: Event, expansion: float) -> Event:
    """With the times and the band that a player shows for a time-expanded recording."""
    if expansion == 1:
        return event
    return replace(
        event,
        onset=round(event.onset * expansion, 6),
        offset=event.offset and round(event.offset * expansion, 6),
        low_hz=event.low_hz and round(event.low_hz / expansion, 1),
        high_hz=event.high_hz and round(event.high_hz / expansion, 1),
    )


@dataclass(frozen=True, kw_only=True)
class Block:
    """What is new at each stage after one block of audio. Any of the arrays may be empty.

    The rows of each array follow on from the block before, since its source was last opened.
    Later stages look ahead, so their rows arrive up to two seconds after the samples.
    """

    start: float = 0.0  # the time of the first sample
    samples: Floats  # mono, at ``Run.sample_rate``
    spectrogram: Floats  # (frames, bands) of treble-weighted power, each ``Run.frame_seconds``
    scores: Floats  # (steps, sounds + 1) from 0 to 1, each ``Run.step_seconds``; novel last
    # (any, 2): a time and its departure, for each second. It comes about six seconds late.
    trend: Floats = field(default_factory=lambda: np.zeros((0, 2)))
    # By id, the seconds for which each event that has started and not ended has been heard.
    lasted: Mapping[int, float] = field(default_factory=dict)
    source: str | None = None  # as in an event. The blocks of several sources come in any order.


@dataclass(frozen=True, kw_only=True)
class Scanned:
    """A recording that a scan has been through."""

    file: str | None
    seconds: float
    sample_rate: int
    time: datetime | None = None  # of its start by the clock, where that is known
