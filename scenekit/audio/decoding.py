"""Decoding with FFmpeg's libraries, through PyAV."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import chain
from typing import BinaryIO

import av
import numpy as np
from av.container import InputContainer

from scenekit.arrays import Floats
from scenekit.audio.source import Source, block_length
from scenekit.errors import AudioError


@contextmanager
def open_container(file: BinaryIO, name: str) -> Iterator[Source]:
    try:
        # With no protocols, a playlist that poses as a recording can make it open nothing else.
        container = av.open(
            file, "r", options={"protocol_whitelist": "none"}, metadata_errors="ignore"
        )
    except (av.FFmpegError, ValueError) as error:
        raise _unreadable(name, error) from error
    with container:
        if not container.streams.audio:
            raise AudioError(f"{name} has no audio track. Leave it out.")
        track, pieces = container.streams.audio[0], decoded(container)
        try:
            sample_rate, first = next(pieces)
        except (av.FFmpegError, ValueError, StopIteration) as error:
            raise _unreadable(name, error) from error
        seconds = (
            float(track.duration * track.time_base) if track.duration and track.time_base else None
        )
        if seconds is None and len(container.streams) == 1 and container.duration:
            seconds = container.duration / av.time_base
        yield Source(
            name=name,
            sample_rate=sample_rate,
            channels=first.shape[1],
            blocks=_joined(
                chain([first], (p for _, p in pieces)), block_length(sample_rate, first.shape[1])
            ),
            seconds=None if container.format.name == "aac" else seconds,  # there it is only a guess
        )


def _unreadable(name: str, error: Exception) -> AudioError:
    why = getattr(error, "strerror", None) or "nothing in it can be decoded"
    return AudioError(f"{name} is not audio that can be read ({why}). Copy or record it again.")


def _joined(pieces: Iterator[Floats], length: int) -> Iterator[Floats]:
    held, count = [], 0
    with suppress(av.FFmpegError):  # a file that breaks off gives what it has
        for piece in pieces:
            held.append(piece)
            if (count := count + len(piece)) >= length:
                yield np.concatenate(held)
                held, count = [], 0
    if held:
        yield np.concatenate(held)


def decoded(container: InputContainer) -> Iterator[tuple[int, Floats]]:
    """The first audio track as (sample rate, samples), all in the rate and channels of its start.

    A damaged packet is passed over, as players do.
    """
    first, current, resampler = None, None, av.AudioResampler()
    for packet in container.demux(container.streams.audio[0]):
        with suppress(av.InvalidDataError):
            for frame in packet.decode():
                first = first or frame
                if (form := (frame.format.name, frame.layout.name, frame.sample_rate)) != current:
                    current = form
                    resampler = av.AudioResampler("flt", first.layout, first.sample_rate)
                for plain in resampler.resample(frame):
                    channels = len(plain.layout.channels)
                    yield (
                        first.sample_rate,
                        np.asarray(plain.to_ndarray(), np.float32).reshape(-1, channels),
                    )
