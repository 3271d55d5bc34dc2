"""Where a recording is: at a path, or at a URL that fsspec understands."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO, TypeAlias

from scenekit.errors import ScenekitError, require

Place: TypeAlias = Path | str  # a str is a URL


def place_of(given: str | os.PathLike[str]) -> Place:
    return given if isinstance(given, str) and re.match(r"\w\w+://", given) else Path(given)


@contextmanager
def open_place(place: Place) -> Iterator[BinaryIO]:
    if isinstance(place, Path):
        with place.open("rb", buffering=0 if place.is_file() else -1) as file:
            yield file
        return
    with remote(place) as (filesystem, path):
        file = filesystem.open(path, "rb", block_size=2**23)
    with file:
        yield file


def version_of(place: Place) -> str:
    """Changes when the content does."""
    if isinstance(place, Path):
        state = place.stat()
        return f"{state.st_size} {state.st_mtime_ns} {state.st_ctime_ns}"
    with remote(place) as (filesystem, path):
        return str(filesystem.ukey(path))


@contextmanager
def remote(url: str) -> Iterator[tuple[Any, str]]:
    """A file system and a path in it. Each has errors of its own, and all become OSError."""
    fsspec = require("fsspec", "A URL", extra="cluster")
    try:
        yield fsspec.url_to_fs(url)
    except (OSError, ScenekitError):
        raise
    except Exception as error:
        raise OSError(0, str(error).rstrip(".") or type(error).__name__) from error
