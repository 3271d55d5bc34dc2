"""Decoding with FFmpeg's libraries, through PyAV."""

import io
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import chain
from typing import BinaryIO

import av
import numpy as np
from av.audio import AudioStream
from av.container import InputContainer

from scenekit.audio import wav
from scenekit.audio.files import ogg
from scenekit.audio.files.guarded import Guarded
from scenekit.audio.files.timeline import UNSTAMPED, Hole, Timeline
from scenekit.audio.files.tracks import CONFINED, PROMPT, container_of, packed, track_of
from scenekit.audio.metadata import headers
from scenekit.audio.source import Source, block_length, joined
from scenekit.errors import AudioError, warn

LISTED_HOLES = 3
ONE_HOLE_SECONDS = 0.5  # holes this close are told as one
GUESS_SHARE = 0.02  # a length this near to what the file's size implies may be a guess from that

Frames = Iterator[tuple[float, av.AudioFrame]]


@contextmanager
def open_container(
    file: BinaryIO, name: str, *, start: float = 0, track: int | None = None
) -> Iterator[Source]:
    """What is missing in the middle is given as silence, so that what follows keeps its time."""
    holes: list[Hole] = []
    parts = [Guarded(file, *link) for link in ogg.links(file)]
    with ExitStack() as stack:
        container = stack.enter_context(_opened(parts[0], name))
        chosen = track_of(container, track, name)

        def frames() -> Frames:
            timeline = Timeline(container, chosen)
            for part in parts:
                with ExitStack() as link, suppress(av.FFmpegError, AudioError):
                    if part is not parts[0]:
                        other = link.enter_context(_opened(part, name))
                        timeline = Timeline(other, track_of(other, track, name), timeline.now)
                    timeline.holes = holes
                    yield from timeline.frames(start)
                part.check()
            _tell_of([hole for hole in holes if hole.end > start], name)
            if len(parts) == 1 and (lost := timeline.unplaced_seconds) > ONE_HOLE_SECONDS:
                warn(f"{name} is damaged somewhere. What follows is up to {lost:.1f} s too early.")
            if timeline.now and timeline.now <= start:  # all was skipped, and this marks the end
                yield timeline.now, _nothing_like(chosen)

        if (first := next(timed := frames(), None)) is None:
            raise _unreadable(name, None)
        rate, channels = first[1].sample_rate, len(first[1].layout.channels)
        skipped = min(first[0], start)
        seconds = _stated_seconds(container, chosen) if len(parts) == 1 else None
        header = headers.of_tags({**container.metadata, **chosen.metadata}, rate)
        pieces = (
            np.frombuffer(bytearray(piece), np.float32).reshape(-1, channels)
            for piece in packed(chain([first], timed), skipped)
        )
        yield Source(
            name=name,
            sample_rate=rate,
            channels=channels,
            blocks=joined(pieces, block_length(rate, channels)),
            seconds=seconds,
            is_length_sure=not _is_guess(container, seconds),
            start=round(skipped * rate) / rate,
            began=header.began,
            expansion=header.expansion,
            header_fault=header.fault,
        )


def live_wav(file: io.RawIOBase, name: str, track: int | None) -> Iterator[bytes]:
    """What comes through a pipe, as a WAV stream, with no more delay than its coding has."""
    try:
        with container_of(file, CONFINED | PROMPT) as container:
            timeline = Timeline(container, track_of(container, track, name))
            timeline.is_live = True
            if (first := next(timed := timeline.frames(), None)) is None:
                raise _unreadable(name, None)
            yield wav.float_header(first[1].sample_rate, len(first[1].layout.channels))
            yield from packed(((0, frame) for _, frame in chain([first], timed)), 0)
    except av.FFmpegError as error:
        raise _unreadable(name, error) from error


def _opened(file: Guarded, name: str) -> InputContainer:
    try:
        return container_of(file, CONFINED)
    except MemoryError:
        raise
    except (av.FFmpegError, ValueError) as error:
        file.check()
        raise _unreadable(name, error) from error


def _nothing_like(track: AudioStream) -> av.AudioFrame:
    frame = av.AudioFrame("flt", track.codec_context.layout.name, 0)
    frame.sample_rate = track.codec_context.sample_rate
    return frame


def _stated_seconds(container: InputContainer, track: AudioStream) -> float | None:
    if track.duration and track.time_base:
        return float(track.duration * track.time_base)
    if len(container.streams) == 1 and container.duration:
        return container.duration / av.time_base
    return None


def _is_guess(container: InputContainer, seconds: float | None) -> bool:
    """Where a file of bare frames states no length, FFmpeg guesses it from the first ones."""
    if container.format.name not in UNSTAMPED or not seconds:
        return False
    bit_rate = container.streams.audio[0].codec_context.bit_rate or 0
    return container.format.name == "aac" or (
        seconds * bit_rate / 8 < (1 + GUESS_SHARE) * (container.size or 0)
    )


def _unreadable(name: str, error: Exception | None) -> AudioError:
    why = "nothing in it can be decoded"
    if isinstance(error, av.InvalidDataError | av.EOFError):
        why = "its header is damaged, or of an unknown kind"
    return AudioError(f"{name} is not audio that can be read ({why}). Copy or record it again.")


def _tell_of(holes: list[Hole], name: str) -> None:
    spans: list[tuple[float, float]] = []
    for hole in holes:
        is_near = spans and hole.start - spans[-1][1] < ONE_HOLE_SECONDS
        spans.append((spans.pop()[0] if is_near else hole.start, hole.end))
    if spans:
        listed = ", ".join(
            f"from {start:.2f} to {end:.2f} s" for start, end in spans[:LISTED_HOLES]
        )
        more = f", and in {len(spans) - LISTED_HOLES:,} more places" * (len(spans) > LISTED_HOLES)
        what = "is damaged" if any(hole.is_damage for hole in holes) else "has no sound"
        warn(f"{name} {what} {listed}{more}. Using the rest, at its true times.")
