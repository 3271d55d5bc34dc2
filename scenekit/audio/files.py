"""Audio from a file: through libsndfile where it can be trusted, and through FFmpeg otherwise."""

import io
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from typing import BinaryIO

import numpy as np
import soundfile

from scenekit.arrays import Floats
from scenekit.audio import guano, wav
from scenekit.audio.places import Place, open_place
from scenekit.audio.source import EXPANSIONS, Source, block_length
from scenekit.errors import AudioError, cause, warn

SHORTFALL_SECONDS = 0.5  # of the stated length, that is no sign of a cut
UNKNOWN_FRAMES = 2**60  # or more: what libsndfile reports for a stream with no stated length


class _Sequential(soundfile.SoundFile):  # type: ignore[misc]
    """soundfile seeks after each read if it can, which is slow, and corrupts some codings."""

    def seekable(self) -> bool:
        return False


@contextmanager
def open_file(place: Place, *, start: float = 0) -> Iterator[Source]:
    """``start`` says what is not needed. ``Source.start`` tells how much of that was skipped."""
    with ExitStack() as stack:
        try:
            raw = stack.enter_context(open_place(place))
            if raw.seekable() and not raw.seek(0, os.SEEK_END):
                raise AudioError(f"{place} is empty (0 bytes). Copy or record it again.")
            source = _as_wav(raw, place, start) or _by_libsndfile(raw, place, start, stack)
            source = source or _by_ffmpeg(raw, place, stack)
        except OSError as error:
            raise AudioError(
                f"{place} cannot be opened: {cause(error)}. Check the path."
            ) from error
        yield replace(source, blocks=_accounted(source))


def _as_wav(raw: BinaryIO, place: Place, start: float) -> Source | None:
    """Plain WAV is read here, since libsndfile believes a size that was never updated."""
    if not raw.seekable():
        return None
    end = raw.seek(0, os.SEEK_END)
    raw.seek(0)
    try:
        layout, stated = wav.read_header(raw.read)
    except ValueError:
        return None
    first, size = raw.tell(), stated
    raw.seek(min(end, first + stated))
    following = raw.read(9)
    if not (len(following) < 8 or wav.is_tag(following) or wav.is_tag(following[stated % 2 :])):
        size = stated = end - first
    skipped = min(int(start * layout.sample_rate), size // layout.frame_bytes)
    step = block_length(layout.sample_rate, layout.channels) * layout.frame_bytes
    offsets = range(skipped * layout.frame_bytes, min(size, end - first), step or 1)
    raw.seek(first + offsets.start)
    expansion = guano.expansion(raw, layout.sample_rate)
    return Source(
        name=str(place),
        sample_rate=layout.sample_rate,
        channels=layout.channels,
        blocks=layout.blocks(raw.read(min(step, size - offset)) for offset in offsets),
        seconds=stated / layout.frame_bytes / layout.sample_rate,
        start=skipped / layout.sample_rate,
        expansion=min(expansion, EXPANSIONS[1]),
    )


def _by_libsndfile(raw: BinaryIO, place: Place, start: float, stack: ExitStack) -> Source | None:
    if raw.seekable():
        raw.seek(0)
        if (head := raw.read(3)) == b"ID3" or head[0] == 0xFF:  # it cuts some MP3s short, noisily
            return None
        raw.seek(0)
    try:
        if isinstance(raw, io.FileIO):  # a descriptor is faster, and has no suffix to mislead
            file = stack.enter_context(_Sequential(os.dup(raw.fileno())))
        else:
            file = stack.enter_context(_Sequential(raw))
    except (soundfile.LibsndfileError, TypeError):
        return None
    if raw.seekable() and not 0 < file.frames < UNKNOWN_FRAMES:
        return None
    skipped = 0
    if start and raw.seekable():
        with suppress(soundfile.LibsndfileError):
            skipped = file.seek(min(int(start * file.samplerate), file.frames - 1))
    return Source(
        name=str(place),
        sample_rate=file.samplerate,
        channels=file.channels,
        blocks=_blocks(file),
        seconds=file.frames / file.samplerate if raw.seekable() else None,
        start=skipped / file.samplerate,
    )


def _blocks(file: _Sequential) -> Iterator[Floats]:
    length = min(block_length(file.samplerate, file.channels), file.frames)
    while True:
        block = np.full((length, file.channels), np.nan, np.float32)
        try:
            block = file.read(out=block)
        except soundfile.LibsndfileError:
            yield block[: np.count_nonzero(~np.isnan(block[:, 0]))]  # decoded before the fault
            return
        if not len(block):
            return
        yield block


def _by_ffmpeg(raw: BinaryIO, place: Place, stack: ExitStack) -> Source:
    from scenekit.audio.decoding import open_container

    if raw.seekable():
        raw.seek(0)
    return stack.enter_context(open_container(raw, str(place)))


def _accounted(source: Source) -> Iterator[Floats]:
    """The blocks, and then a word if they were fewer than the file said."""
    seconds = source.start
    try:
        for block in source.blocks:
            seconds += len(block) / source.sample_rate
            yield block
    except OSError as error:
        raise AudioError(
            f"{source.name} cannot be read: {cause(error)}. Check the disk."
        ) from error
    if not seconds:
        raise AudioError(f"{source.name} has a header but no audio. Copy or record it again.")
    if seconds < (source.seconds or 0) - SHORTFALL_SECONDS:
        warn(
            f"{source.name} breaks off after {seconds:.1f} s of {source.seconds:.1f}. "
            "Using that part."
        )
