"""Audio from a file: through libsndfile where it can be trusted, and through FFmpeg otherwise."""

import errno
import io
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import BinaryIO

import soundfile

from scenekit.audio import wav
from scenekit.audio.files import audiomoth
from scenekit.audio.files.guarded import Guarded
from scenekit.audio.metadata import headers
from scenekit.audio.pcm import Layout
from scenekit.audio.places import CredentialsError, Place, open_place
from scenekit.audio.source import Source, block_length, joined
from scenekit.base.arrays import Floats
from scenekit.errors import AudioError, cause, remedy, warn

SHORTFALL_SECONDS = 0.5  # of the stated length, that is no sign of a cut
UNKNOWN_FRAMES = 2**60  # or more: what libsndfile reports for a stream with no stated length
TAG_BYTES = 128  # that may follow a FLAC file's audio


class _Sequential(soundfile.SoundFile):  # type: ignore[misc]
    """soundfile seeks after each read if it can, which is slow, and corrupts some codings."""

    def seekable(self) -> bool:
        return False


@contextmanager
def open_file(place: Place, *, start: float = 0, track: int | None = None) -> Iterator[Source]:
    """``start`` says what is not needed. ``Source.start`` tells how much of that was skipped."""
    with ExitStack() as stack:
        try:
            raw = stack.enter_context(open_place(place))
            if raw.seekable() and not raw.seek(0, os.SEEK_END):
                raise AudioError(f"{place} is empty (0 bytes). Copy or record it again.")
            source = None
            if track in (None, 1):
                source = _as_wav(raw, place, start) or _by_libsndfile(raw, place, start, stack)
            source = source or _by_ffmpeg(raw, place, stack, start, track)
        except OSError as error:
            raise _failure(place, "opened", error) from error
        yield replace(source, blocks=_accounted(source, place))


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
    first = raw.tell()
    raw.seek(min(end, first + stated))
    following = raw.read(9)
    if not (len(following) < 8 or wav.is_tag(following) or wav.is_tag(following[stated % 2 :])):
        stated = end - first
    end = min(end, first + stated)
    header = headers.of_wav(raw, layout.sample_rate)
    silences: audiomoth.Silences = {}
    may_be_triggered = audiomoth.may_be_triggered(str(place), header.moth_comment)
    if may_be_triggered and layout == Layout(layout.sample_rate):
        try:
            silences = audiomoth.silences(place, raw, first, end)
        except ValueError as error:
            raise AudioError(f"{place} {error}. Copy it again.") from error
    left_out = audiomoth.left_out(silences)
    width = layout.frame_bytes
    skipped = int(min(start * layout.sample_rate, (end - first + left_out) // width))
    length = block_length(layout.sample_rate, layout.channels) or 1
    data = audiomoth.expanded(raw, first, end, silences, skipped * width, length * width)
    return Source(
        name=str(place),
        sample_rate=layout.sample_rate,
        channels=layout.channels,
        blocks=joined(layout.blocks(data), length),
        seconds=(stated + left_out) / width / layout.sample_rate,
        start=skipped / layout.sample_rate,
        began=header.began,
        expansion=header.expansion,
        header_fault=header.fault,
    )


def _by_libsndfile(raw: BinaryIO, place: Place, start: float, stack: ExitStack) -> Source | None:
    if raw.seekable():
        raw.seek(0)
        # It cuts some MP3s short, noisily, and in Ogg it closes a hole up and stops at a join.
        if (head := raw.read(4)).startswith((b"ID3", b"\xff", b"OggS")):
            return None
    guarded = Guarded(raw) if raw.seekable() and not isinstance(raw, io.FileIO) else None
    try:
        if raw.seekable():
            raw.seek(0)
        # A descriptor is faster, and has no suffix to mislead.
        file = stack.enter_context(_Sequential(guarded or os.dup(raw.fileno())))
        if raw.seekable() and not 0 < file.frames < UNKNOWN_FRAMES:
            return None
        skipped = 0
        if file.format == "FLAC" and start * file.samplerate >= file.frames:
            return None  # it may hold more than it states
        if start and raw.seekable():
            skipped = file.seek(int(min(start * file.samplerate, file.frames - 1)))
    except (soundfile.LibsndfileError, TypeError):
        return None
    finally:
        if guarded:
            guarded.check()

    def blocks() -> Iterator[Floats]:
        position, length = skipped, min(block_length(file.samplerate, file.channels), file.frames)
        try:
            while len(block := file.read(length, "float32", always_2d=True)):
                position += len(block)
                yield block
            is_whole = not raw.seekable() or file.format != "FLAC" or _is_read(guarded or raw)
        except soundfile.LibsndfileError:
            is_whole = not raw.seekable()
        if guarded:
            guarded.check()
        if not is_whole:
            yield from _rest_by_ffmpeg(raw, place, stack, position, file.samplerate)

    header = headers.of_tags(file.copy_metadata(), file.samplerate)
    if raw.seekable() and head in (b"RIFF", b"fLaC"):
        header = (headers.of_wav if head == b"RIFF" else headers.of_flac)(raw, file.samplerate)
    return Source(
        name=str(place),
        sample_rate=file.samplerate,
        channels=file.channels,
        blocks=blocks(),
        seconds=file.frames / file.samplerate if raw.seekable() else None,
        start=skipped / file.samplerate,
        began=header.began,
        expansion=header.expansion,
        header_fault=header.fault,
    )


def _is_read(file: BinaryIO | Guarded) -> bool:
    """If not, it holds more than it states."""
    return file.tell() >= file.seek(0, os.SEEK_END) - TAG_BYTES


def _rest_by_ffmpeg(
    raw: BinaryIO, place: Place, stack: ExitStack, position: int, sample_rate: int
) -> Iterator[Floats]:
    """From the sample at ``position``, where libsndfile gave up. FFmpeg goes on past damage."""
    source = _by_ffmpeg(raw, place, stack, position / sample_rate, None)
    early = position - round(source.start * sample_rate)
    for block in source.blocks:
        yield block[max(0, early) :]
        early -= len(block)


def _by_ffmpeg(
    raw: BinaryIO, place: Place, stack: ExitStack, start: float, track: int | None
) -> Source:
    from scenekit.audio.files.decoding import open_container

    return stack.enter_context(open_container(raw, str(place), start=start, track=track))


def _accounted(source: Source, place: Place) -> Iterator[Floats]:
    """The blocks, and then a word if they were fewer than the file said."""
    seconds = source.start
    try:
        for block in source.blocks:
            seconds += len(block) / source.sample_rate
            yield block
    except OSError as error:
        raise _failure(place, f"read past {seconds:.1f} s", error) from error
    if not seconds:
        raise AudioError(f"{place} has a header but no audio. Copy or record it again.")
    if source.is_length_sure and seconds < (source.seconds or 0) - SHORTFALL_SECONDS:
        warn(f"{place} breaks off after {seconds:.1f} s of {source.seconds:.1f}. Using that part.")


def _failure(place: Place, what: str, error: OSError) -> AudioError:
    if isinstance(error, FileNotFoundError | IsADirectoryError | NotADirectoryError):
        advice = "Check the path."
    elif isinstance(error, CredentialsError):
        advice = (
            "Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE. For a public bucket, "
            "set FSSPEC_S3_ANON=true."
        )
    elif isinstance(error, PermissionError):
        advice = "Check its permissions" + ", and your login" * isinstance(place, str) + "."
    elif error.errno in (errno.ENOSPC, errno.EDQUOT, errno.ENOMEM):
        advice = f"{remedy(error)}."
    else:
        advice = "Try again later." if isinstance(place, str) else "Check the disk."
    return AudioError(f"{place} cannot be {what}: {cause(error)}. {advice}")
