"""The file of ``-o``."""

import io
import os
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from dataclasses import replace
from functools import partial
from itertools import count
from pathlib import Path
from typing import BinaryIO, TextIO

from scenekit.audio.places import Place
from scenekit.audio.suffixes import is_recording
from scenekit.base.atomic import discard_drafts, drafting, put_in_place, replacing
from scenekit.base.locks import BusyError, holding, locked
from scenekit.errors import ScenekitError, UsageError, cause, remedy, warn
from scenekit.plugin import host
from scenekit.tables.backups import digest_of, holds_work, kept_copy, spare_path
from scenekit.tables.effort import Effort, effort_path, write_effort
from scenekit.tables.trend import is_trend, write_header


def format_for(path: Path | None) -> str:
    """The sink that suits an output file, or standard output."""
    if path is None:
        return "terminal"
    sinks, name = host.provided("sink"), path.name.lower()
    endings = {end: sink for sink in sinks for end in sinks[sink].suffixes if name.endswith(end)}
    return endings[max(endings, key=len)] if endings else "csv"


@contextmanager
def claimed(path: Path, option: str = "-o") -> Iterator[None]:
    """Keep other commands from writing this output, or refuse at once if one is writing it."""
    with ExitStack() as stack:
        if not is_stream(path):
            real = path.resolve()
            claim = f".{real.name[:50]}.{zlib.crc32(os.fsencode(real.name)):08x}.busy"
            try:
                with _writing(path, option):
                    stack.enter_context(holding(real.with_name(claim)))
            except BusyError as error:
                raise ScenekitError(
                    f"Another command is writing {path}. Wait for it to finish, or name another "
                    f"file with {option}."
                ) from error
        yield


@contextmanager
def output_file(path: Path, effort: Effort | None = None) -> Iterator[TextIO]:
    """A table. Any work on the old one is kept, and ``effort`` is read when the block ends."""
    with claimed(path), claimed_table(path, effort) as text:
        yield text


@contextmanager
def claimed_table(path: Path, effort: Effort | None) -> Iterator[TextIO]:
    """Likewise, where the caller has claimed it."""
    with _opened(path, partial(_replace_table, effort=effort), "-o") as file, _text(file) as text:
        yield text


@contextmanager
def trend_file(path: Path) -> Iterator[TextIO]:
    """With its header. It replaces nothing but another trend."""
    with suppress(OSError):
        if path.is_file() and path.stat().st_size and not (is_stream(path) or is_trend(path)):
            raise UsageError(
                f"--trend would overwrite {path}, which is no trend. Name another file."
            )
    with output_bytes(path, option="--trend") as file, _text(file) as text:
        write_header(text)
        yield text


@contextmanager
def _text(file: BinaryIO) -> Iterator[TextIO]:
    text = io.TextIOWrapper(file, "utf-8", "backslashreplace", newline="")
    try:
        yield text
    finally:
        text.detach()


@contextmanager
def output_bytes(path: Path, *, option: str = "-o") -> Iterator[BinaryIO]:
    """A file that replaces ``path`` when the block ends."""
    with claimed(path, option), _opened(path, _replace, option) as file:
        yield file


@contextmanager
def _opened(path: Path, finish: Callable[[Path, Path], None], option: str) -> Iterator[BinaryIO]:
    with _writing(path, option):
        if is_stream(path):
            opened = path.open("ab")
        else:
            discard_drafts(path)
            opened = drafting(path, finish)  # type: ignore[assignment]
        with opened as file:
            yield file


@contextmanager
def _writing(path: Path, option: str) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise ScenekitError(
            f"{path} cannot be written: {cause(error)}. {remedy(error)}, or name another place "
            f"with {option}."
        ) from error


def is_stream(path: Path) -> bool:
    is_device = path.absolute().is_relative_to("/dev") and not path.is_relative_to("/dev/shm")
    return is_device or path.is_fifo()


def _replace_table(draft: Path, path: Path, effort: Effort | None) -> None:
    """A kill may leave a table without its effort, but never with another's."""
    effort = effort and replace(effort, digest=digest_of(draft))
    spare = None
    try:
        with locked(path) if path.exists() else nullcontext():  # a review may be marking it
            if holds_work(path):
                spare = kept_copy(path, path.read_bytes(), with_effort=True)
            with _taken_away(effort_path(path)):
                put_in_place(draft, path)
            if effort:
                write_effort(path, effort)
    except OSError as error:
        if not draft.exists():
            raise ScenekitError(
                f"{path} is whole, but {effort_path(path)} cannot be written: {cause(error)}. "
                f"{remedy(error)}, and scan again."
            ) from error
        raise _saved_beside(draft, path, error, effort) from error
    if spare:
        warn(f"{path} held a reviewer's marks, or other edits. They are kept in {spare}.")


def _replace(draft: Path, path: Path) -> None:
    try:
        put_in_place(draft, path)
    except OSError as error:
        raise _saved_beside(draft, path, error, None) from error


@contextmanager
def _taken_away(path: Path) -> Iterator[None]:
    """It is put back if the block fails."""
    content = path.read_bytes() if path.exists() else None
    path.unlink(missing_ok=True)
    try:
        yield
    except OSError:
        if content is not None:
            with replacing(path) as file:
                file.write(content)
        raise


def _saved_beside(draft: Path, path: Path, error: OSError, effort: Effort | None) -> ScenekitError:
    """Hours of work must not be lost because a spreadsheet holds the old file open."""
    spares = (spare_path(path, str(number)) for number in count(2))
    spare = next(spare for spare in spares if not spare.exists())
    draft.rename(spare)
    if effort:
        write_effort(spare, effort)
    return ScenekitError(
        f"{path} cannot be replaced: {cause(error)}. The result is in {spare}. Close the "
        "program that has the old file open, and rename the new one."
    )


def refuse_overwriting(path: Path, inputs: Iterable[Place], option: str = "-o") -> None:
    if is_recording(path.name):  # as in `scan -o *.wav`, with the output's name forgotten
        raise UsageError(f"{option} would overwrite or pose as the recording {path}. Name a table.")
    for kept in inputs if os.path.exists(path) else ():  # noqa: PTH110  # it never raises
        is_there = isinstance(kept, Path) and os.path.exists(kept)  # noqa: PTH110
        if is_there and (
            path.samefile(kept) or path.resolve().is_relative_to(Path(kept).resolve())
        ):
            raise UsageError(f"{option} would overwrite {kept}. Name another file.")
