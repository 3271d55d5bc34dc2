"""The file of ``-o``."""

import io
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, TextIO

from scenekit import host
from scenekit.audio.places import Place
from scenekit.batch.finding import SUFFIXES
from scenekit.errors import ScenekitError, UsageError, cause
from scenekit.writing import discard_drafts, replacing


def format_for(path: Path | None) -> str:
    """The sink that suits an output file, or standard output."""
    if path is None:
        return "terminal"
    sinks, name = host.provided("sink"), path.name.lower()
    endings = {end: sink for sink in sinks for end in sinks[sink].suffixes if name.endswith(end)}
    return endings[max(endings, key=len)] if endings else "csv"


@contextmanager
def output_file(path: Path, inputs: Iterable[Place]) -> Iterator[TextIO]:
    with output_bytes(path, inputs) as file:
        text = io.TextIOWrapper(file, "utf-8", "backslashreplace", newline="")
        try:
            yield text
        finally:
            text.detach()


@contextmanager
def output_bytes(path: Path, inputs: Iterable[Place]) -> Iterator[BinaryIO]:
    """A file that replaces ``path`` when the block ends, unless that would harm an input."""
    try:
        _refuse_overwriting(path, [place for place in inputs if isinstance(place, Path)])
        is_device = path.absolute().is_relative_to("/dev") and not path.is_relative_to("/dev/shm")
        if is_device or path.is_fifo():
            opened = path.open("ab")
        else:
            discard_drafts(path)
            opened = replacing(path)  # type: ignore[assignment]
        with opened as file:
            yield file
    except BrokenPipeError:
        raise
    except OSError as error:
        raise ScenekitError(
            f"{path} cannot be written: {cause(error)}. Make room, or name another place with -o."
        ) from error


def _refuse_overwriting(path: Path, inputs: list[Path]) -> None:
    if path.suffix.lower() in SUFFIXES:  # as in `scan -o *.wav`, with the output's name forgotten
        raise UsageError(f"-o would overwrite or pose as the recording {path}. Name a table.")
    for kept in inputs if path.exists() else ():
        if kept.exists() and (path.samefile(kept) or path.resolve().is_relative_to(kept.resolve())):
            raise UsageError(f"-o would overwrite {kept}. Name another file.")
