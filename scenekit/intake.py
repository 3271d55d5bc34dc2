"""From recordings to takes: finding them, checking them, and storing each as FLAC."""

import io
import math
import os
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NoReturn

import numpy as np
import soundfile

from scenekit.arrays import Floats
from scenekit.audio.activity import LOWEST_HERTZ, extent, is_rumble, within_band
from scenekit.audio.excerpts import cut
from scenekit.audio.finding import recordings_under
from scenekit.audio.places import Place
from scenekit.audio.reading import Reading
from scenekit.audio.recordings import Recordings, listed
from scenekit.audio.resampling import mono
from scenekit.audio.source import Source
from scenekit.dictionary import LONGEST_TAKE_SECONDS, Role, Take
from scenekit.errors import AudioError, UsageError, warn
from scenekit.limits import check_number
from scenekit.tables.annotations import Annotation

SHORTEST_SECONDS = 0.001
FEWEST_SAMPLES = 4
SILENCE_DECIBELS = -72  # a peak below this is the dither of a muted input

# What lies around a marked call shows how the place sounds, and what else looks like the call.
LONGEST_CALL_SECONDS = 6
AROUND_LENGTHS = 30  # of the call's, on either side
AROUND_SECONDS = 10  # at most
WELL_SURROUNDED = 24  # calls of a sound in one recording. Later ones get one length.
MOST_AROUND_SAMPLES = 2**21
FOUND_LENGTHS = 8  # around a row that a scan found
QUIET_SECONDS = 0.8  # before such a row, if it is no call

Span = tuple[float, float]


def refuse(error: AudioError) -> NoReturn:
    raise error


@dataclass(frozen=True, kw_only=True)
class Lesson(Reading):
    """How the recordings of one ``learn`` are to be read."""

    band: Span | None = None  # in Hz, as a player shows it
    whole_sounds: frozenset[str] = frozenset()  # those that the dictionary holds, and not as calls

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
    reading: Lesson,
    *,
    span: Span | None = None,
) -> Iterator[Take]:
    for item in listed(given):
        found = [item] if isinstance(item, np.ndarray) else recordings_under(item, refuse)
        if not found:
            raise AudioError(f"{item} holds no audio files. Put a take there, or leave it out.")
        for recording in found:
            if span is None:
                with reading.open(recording) as source:
                    samples = _whole(source)
                yield _take(sound, role, samples, source, source.name, reading.band)
            elif isinstance(recording, np.ndarray):
                raise UsageError("start and end are for files. Slice the array instead.")
            else:
                _check_span(recording, *span)
                with reading.open(recording, span[0]) as source:
                    part = span[0], min(span[1], span[0] + LONGEST_TAKE_SECONDS + 1)
                    [(_, samples, _)] = cut(source, [part])
                yield _take(
                    sound,
                    role,
                    samples,
                    source,
                    _part_of(recording, span[0], samples),
                    reading.band,
                )


def takes_marked(place: Place, rows: Sequence[Annotation], reading: Lesson) -> Iterator[Take]:
    """A take for each row of a table, and a counter-example for each that is marked wrong."""
    for row in rows:
        _check_span(place, row.onset, row.offset)
    for channel in dict.fromkeys(row.channel for row in rows):
        own = [row for row in rows if row.channel == channel]
        yield from _takes_marked(place, own, replace(reading, channel=channel))


def _is_whole(row: Annotation, reading: Lesson) -> bool:
    """Whether it is one of the model's events, whose edges are too rough for a call's."""
    return bool(row.kind) and (row.kind != "known" or row.label in reading.whole_sounds)


def _takes_marked(place: Place, rows: Sequence[Annotation], reading: Lesson) -> Iterator[Take]:
    """One that is short enough for a call gets surroundings."""
    with reading.open(place, max(0, min(row.onset for row in rows) - AROUND_SECONDS)) as source:
        stretches = _stretches(rows, source)
        for index, samples, rate in cut(source, [span for span, _ in stretches]):
            (start, _), marked = stretches[index]
            surroundings = None
            for row in marked:
                first, last = (
                    round(t * rate) - round(start * rate) for t in (row.onset, row.offset)
                )
                own, band, is_whole = samples[first:last], reading.band, _is_whole(row, reading)
                if is_whole and len(own):
                    quiet = round(QUIET_SECONDS * source.true_rate)
                    own = samples[max(0, first - quiet) : last + quiet // 2]
                elif row.low_hz is not None and row.high_hz and not row.kind:  # it was drawn
                    band = row.low_hz, row.high_hz
                role: Role = "counter-example" if row.mark == "wrong" else "example"
                take = _take(row.label, role, own, source, _part_of(place, row.onset, own), band)
                seconds = len(own) / source.true_rate
                if seconds <= LONGEST_CALL_SECONDS and not is_whole:
                    surroundings, onset = (
                        surroundings or _flac(samples, rate)[0],
                        first / source.true_rate,
                    )
                    take = replace(take, seconds=seconds, surroundings=surroundings, onset=onset)
                yield replace(take, is_found=bool(row.kind))


def _stretches(rows: Sequence[Annotation], source: Source) -> list[tuple[Span, list[Annotation]]]:
    """The parts of a recording to keep, each with its rows. Rows that lie close share a part."""
    stretches: list[tuple[Span, list[Annotation]]] = []
    longest, counts = MOST_AROUND_SAMPLES / source.sample_rate, Counter[str]()
    for row in sorted(rows, key=lambda row: row.onset):
        counts[row.label] += 1
        lengths = AROUND_LENGTHS if counts[row.label] <= WELL_SURROUNDED else 1
        lengths = FOUND_LENGTHS if row.kind else lengths
        margin = min(lengths * (row.offset - row.onset), AROUND_SECONDS, longest / 3)
        start, end = max(0, row.onset - margin), row.offset + margin
        (earlier, reached), marked = stretches[-1] if stretches else ((0, -1), [])
        # What lies between two rows that a reviewer picked was not left out on purpose.
        is_shared = not (row.kind or (marked and marked[0].kind))
        if is_shared and start <= reached and end - earlier <= min(longest, LONGEST_TAKE_SECONDS):
            stretches[-1] = (min(earlier, start), max(reached, end)), [*marked, row]
        else:
            stretches.append(((start, end), [row]))
    return stretches


def _check_span(place: Place, start: float, end: float) -> None:
    check_number("The start", start, 0)
    check_number("The end", end, 0)
    if not start < end:
        raise UsageError(f"{start:g} to {end:g} s is no part of {place}. The end comes last.")
    if LONGEST_TAKE_SECONDS < end - start < math.inf:
        _refuse_long(f"{place} from {start:g} to {end:g} s")


def _part_of(place: Place, start: float, samples: Floats) -> str:
    """Its name, if it is there."""
    if not len(samples):
        raise AudioError(f"{place} ends before {start:g} s. Check the times and the file.")
    return f"{place} at {start:g} s"


def warn_if_out_of_band(take: Take, band_rate: int, *, is_call: bool) -> None:
    samples, rate = take.decoded()
    (_, hertz, power), top = (
        extent(within_band(samples, rate, take.band), rate),
        0.95 * band_rate / 2,
    )
    above, within = power[hertz > top].sum(), power[(hertz >= LOWEST_HERTZ) & (hertz <= top)].sum()
    if above > within and rate > band_rate:
        warn(
            f"Most of {take.source} lies above {top / 1000:g} kHz, outside the dictionary's band. "
            f"Teach it again with --sample-rate {rate - rate % 50}."
        )
    elif is_rumble(power, hertz) and not is_call:
        warn(f"Most of {take.source} lies below {LOWEST_HERTZ} Hz, outside the dictionary's band.")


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


def _take(
    sound: str | None, role: Role, samples: Floats, source: Source, name: str, band: Span | None
) -> Take:
    if (seconds := len(samples) / (rate := source.sample_rate)) > LONGEST_TAKE_SECONDS:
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
    flac, slowing = _flac(samples, rate)
    return Take(
        sound=sound,
        role=role,
        source=os.fsencode(Path(name).name).decode(errors="replace"),
        seconds=round(seconds, 2 if seconds > 0.1 else 4),
        flac=flac,
        band=band,
        expansion=source.expansion * slowing,
    )


def _flac(samples: Floats, rate: int) -> tuple[bytes, float]:
    """The data, and how many times slower it plays, since FLAC cannot state every rate."""
    stored = (
        rate if rate < 2**16 or (rate <= 655_350 and rate % 10 == 0) else round(rate / 100) * 10
    )
    samples = samples / max(1, abs(samples).max())
    soundfile.write(flac := io.BytesIO(), samples, stored, format="FLAC", subtype="PCM_24")
    return flac.getvalue(), rate / stored
