"""What every source of audio looks like to the rest of scenekit."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from scenekit.base.arrays import Floats
from scenekit.base.limits import check_number
from scenekit.errors import AudioError

SAMPLE_RATES = range(200, 1_000_001)
EXPANSIONS = (1, 100)  # the least and the most
CHANNELS = range(1, 65)
BLOCK_SECONDS = 20  # of a source that can be read at will; long blocks spread NumPy's overhead
BLOCK_VALUES = 2**21  # at most, whatever the rate and channel count


@dataclass(frozen=True, kw_only=True)
class Source:
    name: str
    sample_rate: int
    channels: int
    blocks: Iterator[Floats]  # each (samples, channels), float32, with full scale at 1
    seconds: float | None = None  # as far as it is known before reading
    is_length_sure: bool = True  # so that a source which gives less was cut off
    began: datetime | None = None  # by its header
    start: float = 0  # the seconds that were skipped before the first block
    clock: Callable[[], float] | None = None  # if it is live: when its latest block was heard
    expansion: float = 1  # how many times slower than life it plays
    header_fault: str = ""  # what is wrong with ``began``, to follow the name

    def __post_init__(self) -> None:
        for value, allowed, unit in (
            (self.sample_rate, SAMPLE_RATES, "samples a second"),
            (self.channels, CHANNELS, "channels"),
        ):
            if value not in allowed:
                raise AudioError(
                    f"{self.name} has {value:,} {unit}. Convert it to between {allowed[0]:,} and "
                    f"{allowed[-1]:,}."
                )

    @property
    def true_rate(self) -> int:
        """At which it was recorded."""
        return round(self.sample_rate * self.expansion)

    def expanded(self, factor: float | None) -> "Source":
        """With this time expansion, or with the one that it states."""
        return replace(self, expansion=checked_expansion(factor) or self.expansion)

    def only(self, channel: int | None) -> "Source":
        """With just this channel, counted from 1, or with all."""
        if channel is None:
            return self
        if not 1 <= channel <= self.channels:
            raise AudioError(
                f"{self.name} has no channel {channel}. Choose from 1 to {self.channels}."
            )
        return replace(self, channels=1, blocks=(b[:, channel - 1 : channel] for b in self.blocks))


def checked_expansion(factor: float | None) -> float | None:
    check_number("The time expansion", factor, *EXPANSIONS)
    return factor


def block_length(sample_rate: int, channels: int) -> int:
    return min(BLOCK_SECONDS * sample_rate, BLOCK_VALUES // channels)


def joined(pieces: Iterable[Floats], length: int) -> Iterator[Floats]:
    """In blocks of at least this length, but for the last."""
    held, count = [], 0
    for piece in pieces:
        held.append(piece)
        if (count := count + len(piece)) >= length:
            yield np.concatenate(held) if len(held) > 1 else piece
            held, count = [], 0
    if count:
        yield np.concatenate(held)
