"""Replacing a file in one step."""

import glob
import os
import secrets
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import BinaryIO

from scenekit.base.locks import BusyError, holding

DRAFT = ".tmp"
HOLD = ".scenekit-draft"  # an empty file beside a draft, which its writer holds while it lives
PAUSE_SECONDS = (0.04,) * 50  # between tries to replace a file that is open
CROWD = 1000  # a folder with more files is searched for drafts once, not at every write

_crowded: set[Path] = set()


@contextmanager
def replacing(path: Path, *, private: bool = False) -> Iterator[BinaryIO]:
    """Gives a file that takes the place of another when the block ends without an error.

    A crash at any moment leaves the old content or the new.

    Args:
        path: A link is followed, and an old file's permissions are kept.
        private: Whether a new file is for its owner alone.
    """
    with drafting(path, put_in_place, private=private) as file:
        yield file


@contextmanager
def drafting(
    path: Path, finish: Callable[[Path, Path], object], *, private: bool = False
) -> Iterator[BinaryIO]:
    """Gives a file beside ``path``. Once it is whole, ``finish`` gets its path and ``path``."""
    path = path.resolve()
    sweep(path.parent)
    with _draft_of(path) as draft:
        with open(draft, "xb", opener=partial(os.open, mode=0o600 if private else 0o666)) as file:
            with suppress(OSError):  # no old file, or a disk that has no permissions
                shutil.copymode(path, draft)
            yield file
            file.flush()
            os.fsync(file.fileno())
        finish(draft, path)


def put_in_place(draft: Path, path: Path) -> None:
    """Windows refuses while a reader, a virus scanner or a backup has either file open."""
    for pause in PAUSE_SECONDS:
        with suppress(PermissionError):
            draft.replace(path)
            return
        time.sleep(pause)
    draft.replace(path)


def sweep(folder: Path) -> None:
    """Remove the drafts in a folder whose writers were killed."""
    if folder in _crowded:
        return
    with suppress(OSError):
        names = os.listdir(folder)  # noqa: PTH208  # a Path for each would be slow
        if len(names) > CROWD:
            _crowded.add(folder)
        for hold in (folder / name for name in names if name.endswith(HOLD)):
            with suppress(OSError, BusyError), holding(hold) as is_sure:
                if is_sure:
                    hold.with_suffix(DRAFT).unlink()


def discard_drafts(path: Path) -> None:
    """Remove the drafts of this path that have no hold, such as those of earlier releases."""
    path = path.resolve()
    for draft in path.parent.glob(f".{glob.escape(path.name[:50])}.{'[0-9a-f]' * 8}{DRAFT}"):
        if not draft.with_suffix(HOLD).exists():
            with suppress(OSError):
                draft.unlink()


@contextmanager
def _draft_of(path: Path) -> Iterator[Path]:
    with ExitStack() as stack:
        while True:
            draft = path.with_name(f".{path.name[:50]}.{secrets.token_hex(4)}{DRAFT}")
            with suppress(BusyError):  # a sweep came upon the hold as it was being made
                stack.enter_context(holding(draft.with_suffix(HOLD)))
                break
        stack.callback(draft.unlink, missing_ok=True)
        yield draft
