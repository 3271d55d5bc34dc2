"""How recordings are to be read."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass

from scenekit.audio.files.opening import open_file
from scenekit.audio.places import Place
from scenekit.audio.recordings import Clip, from_clip
from scenekit.audio.source import SAMPLE_RATES, Source, checked_expansion
from scenekit.base.limits import check_number


@dataclass(frozen=True, kw_only=True)
class Reading:
    channel: int | None = None  # counted from 1; else all are mixed
    track: int | None = None  # of a video, counted from 1; else the one that a player takes
    expansion: float | None = None  # else what the header says
    sample_rate: int | None = None  # of arrays

    def __post_init__(self) -> None:
        check_number("The channel", self.channel, 1, whole=True)
        check_number("The track", self.track, 1, whole=True)
        check_number("The sample rate", self.sample_rate, SAMPLE_RATES[0], SAMPLE_RATES[-1])
        checked_expansion(self.expansion)

    @contextmanager
    def open(self, recording: Place | Clip, start: float = 0) -> Iterator[Source]:
        """``start`` says what is not needed. ``Source.start`` tells how much of it was skipped."""
        with (
            nullcontext(from_clip(recording, self.sample_rate, is_mixed=self.channel is None))
            if isinstance(recording, Clip)
            else open_file(recording, start=start, track=self.track)
        ) as source:
            yield source.only(self.channel).expanded(self.expansion)
