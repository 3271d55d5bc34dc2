"""Finding the recordings under a path or a URL."""

import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path, PurePosixPath

from scenekit.audio.places import Place, remote
from scenekit.errors import AudioError, cause, warn

SUFFIXES = frozenset({
    ".3gp", ".aac", ".ac3", ".aif", ".aifc", ".aiff", ".alac", ".amr", ".ape", ".asf", ".au",
    ".avi", ".bwf", ".caf", ".flac", ".flv", ".m2ts", ".m4a", ".m4b", ".m4v", ".mka", ".mkv",
    ".mov", ".mp2", ".mp3", ".mp4", ".mpeg", ".mpg", ".mts", ".oga", ".ogg", ".ogv", ".opus",
    ".rf64", ".spx", ".tta", ".w64", ".wav", ".wave", ".weba", ".webm", ".wma", ".wmv", ".wv",
})  # fmt: skip

OnError = Callable[[AudioError], object]


def gathered(places: Iterable[Place], on_error: OnError) -> list[Place]:
    """Every recording under the places, once each."""
    recordings: dict[Place, None] = {}
    for place in places:
        if not (found := recordings_under(place, on_error)):
            warn(f"{place} holds no audio files.")
        recordings |= dict.fromkeys(found)
    return list(recordings)


def recordings_under(place: Place, on_error: OnError) -> list[Place]:
    """A folder's audio and video files at any depth, in order. Any other place is given back."""
    if isinstance(place, str):
        return _listed(place)
    return list(_walk(place, set(), on_error)) if os.path.isdir(place) else [place]  # noqa: PTH112


def _walk(folder: Path, seen: set[Path], on_error: OnError) -> Iterator[Path]:
    if folder.resolve() in seen:  # links can form a loop
        return
    seen.add(folder.resolve())
    try:
        paths = [path for path in sorted(folder.iterdir()) if not path.name.startswith(".")]
        entries = [(path, path.is_dir()) for path in paths]
    except OSError as error:
        on_error(AudioError(f"{folder} cannot be listed: {cause(error)}. Check its permissions."))
        return
    for path, is_folder in entries:
        if is_folder:
            yield from _walk(path, seen, on_error)
        elif path.suffix.lower() in SUFFIXES and not path.is_fifo():  # nothing may ever write to it
            yield path


def _listed(url: str) -> list[Place]:
    try:
        with remote(url) as (filesystem, top):
            if not filesystem.isdir(top):
                return [url]
            found = sorted(PurePosixPath(path).relative_to(top) for path in filesystem.find(top))
    except OSError:
        return [url]  # opening it will say why
    shown = (path for path in found if not any(part.startswith(".") for part in path.parts))
    return [f"{url.rstrip('/')}/{path}" for path in shown if path.suffix.lower() in SUFFIXES]
