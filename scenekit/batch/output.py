"""The file of ``-o``."""

import filecmp
import io
import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import BinaryIO, TextIO

from scenekit.audio.places import Place
from scenekit.audio.suffixes import is_recording
from scenekit.base.atomic import discard_drafts, drafting
from scenekit.errors import ScenekitError, UsageError, cause, warn
from scenekit.plugin import host
from scenekit.tables.sheet import has_marks


def format_for(path: Path | None) -> str:
    """The sink that suits an output file, or standard output."""
    if path is None:
        return "terminal"
    sinks, name = host.provided("sink"), path.name.lower()
    endings = {end: sink for sink in sinks for end in sinks[sink].suffixes if name.endswith(end)}
    return endings[max(endings, key=len)] if endings else "csv"


@contextmanager
def output_file(path: Path) -> Iterator[TextIO]:
    with output_bytes(path) as file:
        text = io.TextIOWrapper(file, "utf-8", "backslashreplace", newline="")
        try:
            yield text
        finally:
            text.detach()


@contextmanager
def output_bytes(path: Path) -> Iterator[BinaryIO]:
    """A file that replaces ``path`` when the block ends."""
    try:
        if is_stream(path):
            opened = path.open("ab")
        else:
            discard_drafts(path)
            opened = drafting(path, _replace_or_keep)  # type: ignore[assignment]
        with opened as file:
            yield file
    except BrokenPipeError:
        raise
    except OSError as error:
        raise ScenekitError(
            f"{path} cannot be written: {cause(error)}. Make room, or name another place with -o."
        ) from error


def is_stream(path: Path) -> bool:
    is_device = path.absolute().is_relative_to("/dev") and not path.is_relative_to("/dev/shm")
    return is_device or path.is_fifo()


def keep_marks(path: Path) -> None:
    """A scan must not wipe out a reviewer's work on the table of the one before."""
    with suppress(FileNotFoundError, NotADirectoryError, PermissionError):
        if has_marks(path):
            spare = _spare(path, "marked ")
            if not any(
                filecmp.cmp(path, other, False) for other in path.parent.glob("* (marked *")
            ):
                shutil.copy(path, spare)
                warn(f"{path} holds a reviewer's marks. They are kept in {spare}.")


def _spare(path: Path, word: str) -> Path:
    name, dot, suffixes = path.name.partition(".")
    numbers = count(1 if word else 2)
    spares = (path.with_name(f"{name} ({word}{number}){dot}{suffixes}") for number in numbers)
    return next(spare for spare in spares if not spare.exists())


def _replace_or_keep(draft: Path, path: Path) -> None:
    """Hours of work must not be lost because a spreadsheet holds the old file open."""
    try:
        draft.replace(path)
    except OSError as error:
        spare = _spare(path, "")
        draft.rename(spare)
        raise ScenekitError(
            f"{path} cannot be replaced: {cause(error)}. The result is in {spare}. Close the "
            "program that has the old file open, and rename the new one."
        ) from error


def refuse_overwriting(path: Path, inputs: Iterable[Place]) -> None:
    if is_recording(path.name):  # as in `scan -o *.wav`, with the output's name forgotten
        raise UsageError(f"-o would overwrite or pose as the recording {path}. Name a table.")
    for kept in inputs if os.path.exists(path) else ():  # noqa: PTH110  # it never raises
        is_there = isinstance(kept, Path) and os.path.exists(kept)  # noqa: PTH110
        if is_there and (
            path.samefile(kept) or path.resolve().is_relative_to(Path(kept).resolve())
        ):
            raise UsageError(f"-o would overwrite {kept}. Name another file.")
