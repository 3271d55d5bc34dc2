"""Finding the recordings under a path."""

import os
from collections.abc import Callable, Iterator
from pathlib import Path

from scenekit.errors import AudioError, cause

SUFFIXES = frozenset({
    ".3gp", ".aac", ".ac3", ".aif", ".aifc", ".aiff", ".amr", ".ape", ".au", ".avi", ".bwf", ".caf",
    ".flac", ".m4a", ".m4b", ".m4v", ".mka", ".mkv", ".mov", ".mp2", ".mp3", ".mp4", ".mpeg",
    ".mpg", ".mts", ".oga", ".ogg", ".ogv", ".opus", ".rf64", ".w64", ".wav", ".wave", ".webm",
    ".wma", ".wmv", ".wv",
})  # fmt: skip


def recordings_under(path: Path, on_error: Callable[[AudioError], object]) -> list[Path]:
    """A folder's audio and video files at any depth, in order. Any other path is given back."""
    return list(_walk(path, set(), on_error)) if os.path.isdir(path) else [path]  # noqa: PTH112


def _walk(
    folder: Path, seen: set[Path], on_error: Callable[[AudioError], object]
) -> Iterator[Path]:
    if folder.resolve() in seen:  # links can form a loop
        return
    seen.add(folder.resolve())
    try:
        entries = [(path, path.is_dir()) for path in sorted(folder.iterdir())]
    except OSError as error:
        on_error(AudioError(f"{folder} cannot be listed: {cause(error)}. Check its permissions."))
        return
    for path, is_folder in entries:
        if path.name.startswith("."):
            continue
        if is_folder:
            yield from _walk(path, seen, on_error)
        elif path.suffix.lower() in SUFFIXES:
            yield path
