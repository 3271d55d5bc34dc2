"""Audio from a file."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import soundfile

from scenekit.arrays import Floats
from scenekit.audio.source import Source, block_length
from scenekit.errors import AudioError, cause, warn


class _Sequential(soundfile.SoundFile):  # type: ignore[misc]
    """soundfile seeks after each read if it can, which corrupts MP3 of a variable bit rate."""

    def seekable(self) -> bool:
        return False


@contextmanager
def open_file(path: Path) -> Iterator[Source]:
    with ExitStack() as stack:
        try:
            # libsndfile gets a descriptor: a name would cost Python's plain errors, and let a
            # wrong suffix mislead it.
            raw = stack.enter_context(path.open("rb"))
            if path.is_file() and not path.stat().st_size:
                raise AudioError(f"{path} is empty (0 bytes). Copy or record it again.")
            file = stack.enter_context(_Sequential(os.dup(raw.fileno())))
        except OSError as error:
            raise AudioError(f"{path} cannot be opened: {cause(error)}. Check the path.") from error
        except soundfile.LibsndfileError as error:
            raise AudioError(
                f"{path} is not audio that can be read ({error.error_string.rstrip('.')}). "
                "If it plays elsewhere, convert it to WAV or FLAC."
            ) from error
        yield Source(
            name=str(path),
            sample_rate=file.samplerate,
            channels=file.channels,
            blocks=_blocks(file, path),
            seconds=file.frames / file.samplerate,
        )


def _blocks(file: _Sequential, path: Path) -> Iterator[Floats]:
    length, done = block_length(file.samplerate, file.channels), 0
    while True:
        block = np.full((length, file.channels), np.nan, np.float32)
        try:
            block = file.read(out=block)
        except soundfile.LibsndfileError:
            block = block[: np.count_nonzero(~np.isnan(block[:, 0]))]  # decoded before the fault
            if done := done + len(block):
                warn(f"{path} breaks off after {done / file.samplerate:.1f} s. Using that part.")
                yield block
            break
        if not len(block):
            break
        done += len(block)
        yield block
    if not done:
        raise AudioError(f"{path} has a header but no audio. Copy or record it again.")
