"""Replacing a file in one step, and taking turns at that."""

import glob
import os
import secrets
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import BinaryIO

from scenekit.base.progress import tell

SILENT_WAIT_SECONDS = 0.2


@contextmanager
def replacing(path: Path, *, private: bool = False) -> Iterator[BinaryIO]:
    """Gives a file that takes the place of another when the block ends without an error.

    A crash at any moment leaves the old content or the new.

    Args:
        path: A link is followed, and an old file's permissions are kept.
        private: Whether a new file is for its owner alone.
    """
    with drafting(path, Path.replace, private=private) as file:
        yield file


@contextmanager
def drafting(
    path: Path, finish: Callable[[Path, Path], object], *, private: bool = False
) -> Iterator[BinaryIO]:
    """Gives a file beside ``path``. Once it is whole, ``finish`` gets its path and ``path``."""
    path = path.resolve()
    draft = path.with_name(f".{path.name[:50]}.{secrets.token_hex(4)}.tmp")
    try:
        with open(draft, "xb", opener=partial(os.open, mode=0o600 if private else 0o666)) as file:
            with suppress(OSError):  # no old file, or a disk that has no permissions
                shutil.copymode(path, draft)
            yield file
            file.flush()
            os.fsync(file.fileno())
        finish(draft, path)
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Wait until no other thread or process is changing this path. A kill frees it."""
    from filelock import FileLock, Timeout

    real = path.resolve()
    lock = FileLock(real.with_name(f".{real.name[:50]}.lock"))
    try:
        lock.acquire(timeout=SILENT_WAIT_SECONDS)
    except Timeout:
        tell(f"Waiting for another change to {path} to finish.")
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


def discard_drafts(path: Path) -> None:
    """Remove what writers of this path left when they were killed."""
    path = path.resolve()
    for draft in path.parent.glob(f".{glob.escape(path.name[:50])}.{'[0-9a-f]' * 8}.tmp"):
        draft.unlink(missing_ok=True)
