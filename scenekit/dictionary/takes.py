"""From recordings to takes: finding them, checking them, and storing each as FLAC."""

import io
import math
import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NoReturn

import numpy as np
import soundfile

from scenekit.audio.dsp.activity import (
    HIGHEST_SHARE,
    LOWEST_HERTZ,
    extent,
    is_bare,
    is_rumble,
    within_band,
)
from scenekit.audio.dsp.bandwidth import SILENCE_DECIBELS
from scenekit.audio.dsp.resampling import mono
from scenekit.audio.excerpts import cut
from scenekit.audio.files.finding import recordings_under
from scenekit.audio.places import Place
from scenekit.audio.reading import Reading
from scenekit.audio.recordings import Clip, Recordings, listed
from scenekit.audio.source import Source
from scenekit.base.arrays import Floats
from scenekit.base.limits import check_number
from scenekit.dictionary.contents import LONGEST_TAKE_SECONDS, Role, Take
from scenekit.errors import AudioError, UsageError, warn

SHORTEST_SECONDS = 0.001
LONGEST_CALL_SECONDS = 6
FEWEST_SAMPLES = 4
BARE_SECONDS = 2.5  # a shorter take may have been cut to its sound

Span = tuple[float, float]


def refuse(error: AudioError) -> NoReturn:
    raise error


@dataclass(frozen=True, kw_only=True)
class TakeOptions(Reading):
    """How the recordings of one ``learn`` are to be read."""

    band: Span | None = None  # in Hz, as a player shows it
    calls: bool = False  # whether each example was cut to hold one call

    def __post_init__(self) -> None:
        super().__post_init__()
        for edge in self.band or ():
            check_number("An edge of the band", edge, 0)
        if self.band and not (len(self.band) == 2 and 0 <= self.band[0] < self.band[1]):
            raise UsageError(f"{self.band!r} is no band. Give the low edge in Hz, then the high.")


def takes_from(
    sound: str | None,
    role: Role,
    given: Recordings,
    reading: TakeOptions,
    *,
    span: Span | None = None,
) -> Iterator[Take]:
    for item in listed(given):
        found = [item] if isinstance(item, Clip) else recordings_under(item, refuse)
        if not found:
            raise AudioError(f"{item} holds no audio files. Put a take there, or leave it out.")
        for recording in found:
            if span is None:
                with reading.open(recording) as source:
                    samples = _whole(source)
                name = source.name
            elif isinstance(recording, Clip):
                raise UsageError("start and end are for files. Slice the array instead.")
            else:
                check_span(recording, *span)
                with reading.open(recording, span[0]) as source:
                    part = span[0], min(span[1], span[0] + LONGEST_TAKE_SECONDS + 1)
                    [(_, samples, _)] = cut(source, [part])
                name = part_of(recording, span[0], samples)
            take = take_of(sound, role, samples, source, name, reading.band)
            yield as_call(take) if reading.calls and role == "example" else take


def as_call(take: Take) -> Take:
    """A file of one call is that call's only surroundings."""
    if take.seconds > LONGEST_CALL_SECONDS:
        raise AudioError(
            f"{take.source} is too long for one call ({LONGEST_CALL_SECONDS} s). Cut it to the "
            "call, or mark its calls in a table."
        )
    return replace(take, surroundings=take.flac)


def check_span(place: Place, start: float, end: float) -> None:
    check_number("The start", start, 0)
    check_number("The end", end, 0)
    if not start < end:
        raise UsageError(f"{start:g} to {end:g} s is no part of {place}. The end comes last.")
    if LONGEST_TAKE_SECONDS < end - start < math.inf:
        _refuse_long(f"{place} from {start:g} to {end:g} s")


def part_of(place: Place, start: float, samples: Floats) -> str:
    """Its name, if it is there."""
    if not len(samples):
        raise AudioError(f"{place} ends before {start:g} s. Check the times and the file.")
    return name_of_part(place, start)


def name_of_part(place: Place, start: float) -> str:
    return f"{place} at {start:g} s"


def warn_if_out_of_band(take: Take, band_rate: int, *, is_call: bool) -> None:
    samples, rate = take.decoded()
    _, hertz, power = extent(within_band(samples, rate, take.band), rate)
    top = HIGHEST_SHARE * band_rate
    above, within = power[hertz > top].sum(), power[(hertz >= LOWEST_HERTZ) & (hertz <= top)].sum()
    if above > within and rate > band_rate:
        warn(
            f"Most of {take.source} lies above {top / 1000:g} kHz, outside the dictionary's band. "
            f"Teach it again with --sample-rate {rate - rate % 50}."
        )
    elif is_rumble(power, hertz) and not is_call:
        warn(f"Most of {take.source} lies below {LOWEST_HERTZ} Hz, outside the dictionary's band.")


def mind_a_bare_room(take: Take, *, refuses: bool) -> None:
    """Such a take would raise an alert that never ends."""
    samples, rate = take.decoded()
    if take.role == "example" and len(samples) >= BARE_SECONDS * rate and is_bare(samples, rate):
        if refuses:
            raise AudioError(f"Nothing stands out in {take.source}. Record the sound again.")
        warn(
            f"Nothing stands out in {take.source}. That is right for a steady sound, such as a "
            "running tap. If it holds only the room, remove it with `scenekit takes --remove "
            f"{take.id}`, or the room will be reported."
        )


def _whole(source: Source) -> Floats:
    blocks, length = [np.zeros(0, np.float32)], 0
    for block in mono(source):
        blocks.append(block)
        if (length := length + len(block)) > LONGEST_TAKE_SECONDS * source.sample_rate:
            _refuse_long(source.name)
    return np.concatenate(blocks)


def _refuse_long(name: str) -> NoReturn:
    raise AudioError(
        f"{name} is longer than a take may be ({LONGEST_TAKE_SECONDS // 60} minutes). Choose the "
        "part that holds the sound with --start and --end."
    )


def take_of(
    sound: str | None, role: Role, samples: Floats, source: Source, name: str, band: Span | None
) -> Take:
    rate = source.sample_rate
    seconds = len(samples) / rate
    if seconds > LONGEST_TAKE_SECONDS:
        _refuse_long(name)
    if len(samples) < max(
        FEWEST_SAMPLES, rate * (1 if role == "background" else SHORTEST_SECONDS) - 1
    ):
        raise AudioError(f"{name} lasts only {seconds:.2g} s. Give more of the recording.")
    if band and band[0] >= rate / 2:
        raise AudioError(
            f"{name} holds nothing above {rate / 2:g} Hz, where the band lies. Check it."
        )
    decibels = 20 * np.log10(max(float(np.ptp(samples)) / 2, 1e-10))
    if decibels < SILENCE_DECIBELS:
        peak = f"peak {decibels:.0f} dB" if decibels > -200 else "every sample is the same"
        raise AudioError(
            f"{name} holds only silence ({peak}). Record it again, closer to the sound."
        )
    seconds /= source.expansion
    if role != "background":
        seconds = extent(samples, source.true_rate).seconds
    if band and (band[0] > 0 or band[1] < rate / 2):
        band = band[0] * source.expansion, min(band[1], rate / 2) * source.expansion
    else:
        band = None
    flac, slowing = as_flac(samples, rate)
    return Take(
        sound=sound,
        role=role,
        source=os.fsencode(Path(name).name).decode(errors="replace"),
        seconds=round(seconds, 2 if seconds > 0.1 else 4),
        flac=flac,
        band=band,
        expansion=source.expansion * slowing,
    )


def as_flac(samples: Floats, rate: int) -> tuple[bytes, float]:
    """The data, and how many times slower it plays, since FLAC cannot state every rate."""
    stored = (
        rate if rate < 2**16 or (rate <= 655_350 and rate % 10 == 0) else round(rate / 100) * 10
    )
    samples = samples / max(1, abs(samples).max())
    flac = io.BytesIO()
    soundfile.write(flac, samples, stored, format="FLAC", subtype="PCM_24")
    return flac.getvalue(), rate / stored
