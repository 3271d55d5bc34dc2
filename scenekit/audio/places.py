"""Where a recording is: at a path, or at a URL that fsspec understands."""

import errno
import io
import os
import re
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO, TypeAlias, TypeVar, cast

from scenekit.errors import ScenekitError, require

Place: TypeAlias = Path | str  # a str is a URL
Result = TypeVar("Result")

FETCHED_BYTES = 2**23  # at a time; each request has a cost of its own
RETRY_SECONDS = (0.5, 1, 2, 4)  # the pauses between tries
NO_CREDENTIALS = ("NoCredentialsError", "PartialCredentialsError", "ProfileNotFound")  # botocore's
VALIDATORS = ("ETag", "Last-Modified", "Content-MD5", "Digest")  # of a web server's file


class CredentialsError(PermissionError):
    """A store wants credentials, and none are set."""


def place_of(given: str | os.PathLike[str]) -> Place:
    return given if isinstance(given, str) and re.match(r"\w\w+://", given) else Path(given)


def absolute(place: Place) -> str:
    """As it is named from anywhere. No link is followed."""
    return place if isinstance(place, str) else os.path.abspath(place)  # noqa: PTH100


@contextmanager
def open_place(place: Place) -> Iterator[BinaryIO]:
    if isinstance(place, Path):
        with place.open("rb", buffering=0 if place.is_file() else -1) as file:
            yield file
    elif ranged := _retried(place, _open_ranged):
        with ranged:
            yield cast(BinaryIO, _Patient(place, ranged))
    else:
        with tempfile.TemporaryFile() as copy:
            _retried(place, partial(_download, copy))
            yield copy


def version_of(place: Place) -> str:
    """Changes when the content does. Raises OSError if nothing tells."""
    if isinstance(place, Path):
        state = place.stat()
        return f"{state.st_size} {state.st_mtime_ns} {state.st_ctime_ns}"
    with remote(place) as (filesystem, path):
        if not _is_web(place):
            return str(filesystem.ukey(path))
        facts = filesystem.info(path)
    if not any(name in facts for name in VALIDATORS):
        raise OSError(0, "its server does not say when it changes")
    return str([facts.get(name) for name in ("size", *VALIDATORS)])


@contextmanager
def remote(url: str) -> Iterator[tuple[Any, str]]:
    """A file system and a path in it. Each has errors of its own, and all become OSError."""
    fsspec = require("fsspec", "A URL", extra="cluster")
    try:
        yield fsspec.url_to_fs(url)
    except (ScenekitError, MemoryError):
        raise
    except Exception as error:
        # fsspec says "not found" of a web server that failed in any way.
        real = error.__cause__ if _is_web(url) and error.__cause__ else error
        if type(real).__name__ in NO_CREDENTIALS:
            raise CredentialsError(0, "no credentials for S3 were found") from error
        if isinstance(real, OSError) and real.errno in (errno.ENOSPC, errno.EDQUOT):
            raise OSError(real.errno, f"{real.strerror} in {tempfile.gettempdir()}") from error
        if status := getattr(real, "status", None):
            kind = {401: PermissionError, 403: PermissionError, 404: FileNotFoundError}
            why = f"the server answered {status} {getattr(real, 'message', '')}".strip()
            raise kind.get(status, OSError)(0, why) from error
        if isinstance(real, FileNotFoundError | PermissionError):
            raise
        raise OSError(0, str(real).rstrip(".") or type(real).__name__) from error


def _is_web(url: str) -> bool:
    return url.lower().startswith(("http://", "https://"))


def _retried(url: str, action: Callable[[Any, str], Result]) -> Result:
    """``action`` gets the file system and the path."""
    pauses = iter(RETRY_SECONDS)
    while True:
        try:
            with remote(url) as (filesystem, path):
                return action(filesystem, path)
        except OSError as error:
            is_final = isinstance(error, FileNotFoundError | PermissionError) or isinstance(
                error.__cause__, ImportError | ValueError
            )
            if is_final or error.errno or (pause := next(pauses, None)) is None:
                raise
        time.sleep(pause)


def _open_ranged(filesystem: Any, path: str) -> Any:
    """None if the server can only send the file from its start."""
    file = filesystem.open(path, "rb", block_size=FETCHED_BYTES)
    if _is_web(path):
        try:
            file.seek(1)
            file.read(1)
        except ValueError:
            return None
        file.seek(0)
    return file


def _download(copy: BinaryIO, filesystem: Any, path: str) -> None:
    copy.seek(0)
    copy.truncate()
    with filesystem.open(path, "rb", block_size=0) as stream:
        shutil.copyfileobj(stream, copy)
    copy.seek(0)


class _Patient(io.RawIOBase):
    """A remote file, whose reads are tried again if they fail or come short."""

    def __init__(self, url: str, file: Any) -> None:
        self._url, self._file = url, file
        self._size = file.seek(0, os.SEEK_END)
        file.seek(0)

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        return int(self._file.seek(offset, whence))

    def readinto(self, buffer: Any) -> int:
        position = self._file.tell()
        wanted = max(0, min(len(buffer), self._size - position))

        def fetch(*_: object) -> bytes:
            self._file.seek(position)
            if len(data := self._file.read(wanted)) < wanted:
                raise OSError("the server sent less than the file holds")
            return bytes(data)

        try:
            buffer[:wanted] = fetch()
        except Exception:
            buffer[:wanted] = _retried(self._url, fetch)
        return int(wanted)
