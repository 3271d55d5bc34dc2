"""From recordings to takes: finding them, checking them, and storing each as FLAC."""

import io
import math
import os
import re
import unicodedata
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
import soundfile
from numpy.typing import NDArray

from scenekit.arrays import Floats
from scenekit.audio.activity import extent
from scenekit.audio.excerpts import excerpts
from scenekit.audio.places import Place
from scenekit.audio.recordings import Recordings, listed, open_recording
from scenekit.audio.resampling import mono
from scenekit.batch.finding import recordings_under
from scenekit.dictionary import LONGEST_TAKE_SECONDS, Role, Take
from scenekit.errors import AudioError, UsageError, warn
from scenekit.events import NOVEL_LABEL

LONGEST_NAME = 100
SHORTEST_SECONDS = 0.03
SILENCE_DECIBELS = -72  # a peak below this is the dither of a muted input
LOWEST_HERTZ = 80

Span = tuple[float, float]


def tidy(name: str) -> str:
    return unicodedata.normalize("NFC", name).strip()  # macOS spells ü in two parts in file names


def checked_name(name: str) -> str:
    name = tidy(name)
    if not 0 < len(name) <= LONGEST_NAME or any(
        unicodedata.category(c) in ("Cc", "Cs") for c in name
    ):
        raise UsageError(
            f"{name!r:.120} cannot be a name. Use 1 to {LONGEST_NAME} printable characters."
        )
    if is_novel(name):
        raise UsageError(f"{name!r} is what novel sounds are called. Choose another name.")
    return name


def is_novel(label: str) -> bool:
    return bool(re.fullmatch(rf"{NOVEL_LABEL}(-\d+)?", label))


def refuse(error: AudioError) -> NoReturn:
    raise error


def takes_from(
    sound: str | None,
    role: Role,
    given: Recordings,
    *,
    sample_rate: int | None = None,
    channel: int | None = None,
    span: Span | None = None,
) -> Iterator[Take]:
    for item in listed(given):
        found = [item] if isinstance(item, np.ndarray) else recordings_under(item, refuse)
        if not found:
            raise AudioError(f"{item} holds no audio files. Put a take there, or leave it out.")
        for recording in found:
            if span is None:
                yield _take(sound, role, *_whole(recording, sample_rate, channel))
            elif isinstance(recording, np.ndarray):
                raise UsageError("start and end are for files. Slice the array instead.")
            else:
                yield from takes_within(recording, [(sound, span)], role, channel)


def takes_within(
    place: Place, parts: Sequence[tuple[str | None, Span]], role: Role, channel: int | None
) -> Iterator[Take]:
    for _, (start, end) in parts:
        if not 0 <= start < end:
            raise UsageError(f"{start:g} to {end:g} s is no part of {place}. The end comes last.")
        if LONGEST_TAKE_SECONDS < end - start < math.inf:
            _refuse_long(f"{place} from {start:g} to {end:g} s")
    spans = [(start, min(end, start + LONGEST_TAKE_SECONDS + 1)) for _, (start, end) in parts]
    for index, samples, rate in excerpts(place, spans, channel=channel):
        if not len(samples):
            raise AudioError(
                f"{place} ends before {spans[index][0]:g} s. Check the times and the file."
            )
        yield _take(parts[index][0], role, samples, rate, f"{place} at {spans[index][0]:g} s")


def warn_if_out_of_band(take: Take, band_rate: int) -> None:
    samples, rate = take.decoded()
    (_, hertz, power), top = extent(samples, rate), 0.95 * band_rate / 2
    above, within = power[hertz > top].sum(), power[(hertz >= LOWEST_HERTZ) & (hertz <= top)].sum()
    if above > within and rate > band_rate:
        warn(
            f"Most of {take.source} lies above {top / 1000:g} kHz, outside the dictionary's band. "
            f"Teach it again with --sample-rate {rate - rate % 50}."
        )
    elif power[hertz < LOWEST_HERTZ].sum() > 20 * within:
        warn(f"Most of {take.source} lies below {LOWEST_HERTZ} Hz, outside the dictionary's band.")


def _whole(
    recording: Place | NDArray[Any], rate: int | None, channel: int | None
) -> tuple[Floats, int, str]:
    with open_recording(recording, rate) as source:
        blocks, length = [np.zeros(0, np.float32)], 0
        for block in mono(source.only(channel), source.sample_rate):
            blocks.append(block)
            if (length := length + len(block)) > LONGEST_TAKE_SECONDS * source.sample_rate:
                _refuse_long(source.name)
    return np.concatenate(blocks), source.sample_rate, source.name


def _refuse_long(name: str) -> NoReturn:
    raise AudioError(
        f"{name} is longer than a take may be ({LONGEST_TAKE_SECONDS // 60} minutes). Choose the "
        "part that holds the sound with --start and --end."
    )


def _take(sound: str | None, role: Role, samples: Floats, rate: int, name: str) -> Take:
    if (seconds := len(samples) / rate) > LONGEST_TAKE_SECONDS:
        _refuse_long(name)
    if seconds < (1 if role == "background" else SHORTEST_SECONDS):
        raise AudioError(f"{name} lasts only {seconds:.3f} s. Give more of the recording.")
    decibels = 20 * np.log10(max(float(np.ptp(samples)) / 2, 1e-10))
    if decibels < SILENCE_DECIBELS:
        peak = f"peak {decibels:.0f} dB" if decibels > -200 else "every sample is the same"
        raise AudioError(
            f"{name} holds only silence ({peak}). Record it again, closer to the sound."
        )
    if role != "background":
        seconds = extent(samples, rate).seconds
    samples = samples / max(1, abs(samples).max())
    stored_rate = rate if rate < 2**16 else rate - rate % 10  # FLAC can state no finer up there
    soundfile.write(flac := io.BytesIO(), samples, stored_rate, format="FLAC", subtype="PCM_24")
    source = os.fsencode(Path(name).name).decode(errors="replace")
    return Take(
        sound=sound, role=role, source=source, seconds=round(seconds, 2), flac=flac.getvalue()
    )
