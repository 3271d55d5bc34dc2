"""Normal recordings of any length are read as stretches of about ten seconds."""

import math
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from scenekit.audio.dsp.bandwidth import SILENCE_DECIBELS
from scenekit.audio.dsp.resampling import mono
from scenekit.audio.files.finding import recordings_under
from scenekit.audio.reading import Reading
from scenekit.audio.recordings import Clip, Recordings, listed
from scenekit.audio.source import Source
from scenekit.base import progress
from scenekit.base.arrays import Floats
from scenekit.base.limits import check_number
from scenekit.dictionary.contents import Take
from scenekit.dictionary.takes import Span, as_flac, refuse
from scenekit.errors import AudioError, UsageError

STRETCH_SECONDS = 10
LONGEST_SECONDS = 12  # the end of a recording is one stretch up to this, and else two
SHORTEST_SECONDS = 1
HIGHEST_PEAK = 4  # a lossy codec overshoots full scale, but not this far


@dataclass(frozen=True)
class Stretch:
    samples: Floats
    source: Source

    @property
    def true_rate(self) -> int:
        return self.source.true_rate

    @property
    def seconds(self) -> float:
        return len(self.samples) / self.true_rate

    def take(self, stands_for: float) -> Take:
        """It is clipped and never scaled, since its loudness is part of what is normal."""
        flac, slowing = as_flac(self.samples.clip(-1, 1), self.source.sample_rate)
        return Take(
            sound=None,
            role="normal",
            source=os.fsencode(Path(self.source.name).name).decode(errors="replace"),
            seconds=round(self.seconds, 2),
            flac=flac,
            expansion=self.source.expansion * slowing,
            stands_for=round(stands_for, 2),
        )


def stretches_from(given: Recordings, reading: Reading, span: Span | None) -> Iterator[Stretch]:
    """A machine that is off may be silent, but not all that is given."""
    start, end = span or (0, math.inf)
    check_number("The start", start, 0)
    check_number("The end", end, 0)
    if not start < end:
        raise UsageError(f"{start:g} to {end:g} s is no part of a recording. The end comes last.")
    recordings: list[Any] = []
    for item in listed(given):
        if isinstance(item, Clip) and span:
            raise UsageError("start and end are for files. Slice the array instead.")
        if not (found := [item] if isinstance(item, Clip) else recordings_under(item, refuse)):
            raise AudioError(f"{item} holds no audio files. Put some there, or leave it out.")
        recordings += found
    peak = 0.0
    with progress.bar("Reading normal sound", len(recordings)) as advance:
        for recording in recordings:
            with reading.open(recording, start) as source:
                for stretch in _stretches(source, start, end, advance):
                    peak = max(peak, _checked_peak(stretch))
                    yield stretch
    if recordings and peak < 10 ** (SILENCE_DECIBELS / 20):
        raise AudioError(f"{source.name} holds only silence. Record it again, nearer the machine.")


def _stretches(
    source: Source, start: float, end: float, advance: Callable[[float], object]
) -> Iterator[Stretch]:
    length, rate = STRETCH_SECONDS * source.true_rate, source.sample_rate
    held: Floats = np.zeros(0, np.float32)
    now = round(source.start * rate)
    for block in mono(source):
        first, last = (round(np.clip(t * rate - now, 0, len(block))) for t in (start, end))
        held = np.concatenate([held, block[first:last]])
        while len(held) >= 2 * length:
            yield Stretch(held[:length].copy(), source)
            held = held[length:]
        advance(len(block) / rate / source.seconds if source.seconds else 0)
        if (now := now + len(block)) >= end * rate:
            break
    parts = 2 if len(held) > LONGEST_SECONDS * source.true_rate else 1
    yield from (Stretch(part.copy(), source) for part in np.array_split(held, parts))


def _checked_peak(stretch: Stretch) -> float:
    name = stretch.source.name
    if stretch.seconds < SHORTEST_SECONDS:
        raise AudioError(
            f"{name} gives only {stretch.seconds:.2g} s of normal sound. Give at least "
            f"{SHORTEST_SECONDS} s of each recording."
        )
    if (highest := abs(stretch.samples).max()) > HIGHEST_PEAK:
        raise AudioError(
            f"{name} reaches {highest:,.0f}, where full scale is 1. Scale it, and all that is to "
            "be compared with it, by one factor."
        )
    return float(np.ptp(stretch.samples)) / 2
