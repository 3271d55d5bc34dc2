"""The entries of a dictionary's bin, and how long they stay."""

import time
from contextlib import suppress
from pathlib import Path

BIN = "forgotten"  # the suffix of its folder
KEPT_DAYS = 30


def entries(folder: Path) -> list[Path]:
    """The latest first."""
    named = (path for path in folder.glob("*.scenekit") if path.stem.isdecimal())
    return sorted(named, key=time_of, reverse=True)


def time_of(entry: Path) -> float:
    """Of the removal, in POSIX seconds."""
    return int(entry.stem) / 1e9


def expire(folder: Path) -> None:
    """A bin that cannot be written must not stop the reading of its dictionary."""
    with suppress(OSError):
        for path in (*entries(folder), *folder.glob(".*.tmp")):
            made = min(
                path.stat().st_mtime, time_of(path) if path.stem.isdecimal() else time.time()
            )
            if time.time() - made > KEPT_DAYS * 86_400:
                drop(path)


def drop(entry: Path) -> None:
    for path in (entry, entry.with_name(f".{entry.name}.lock")):
        path.unlink(missing_ok=True)
