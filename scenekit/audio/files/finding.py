"""Finding the recordings under a path or a URL."""

import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from scenekit.audio.places import Place, absolute, remote
from scenekit.audio.suffixes import CONVERTERS, is_recording, suffix_of
from scenekit.errors import AudioError, cause, warn

TRANSPORT_SYNC = b"\x47"  # each packet of a camera's .ts file begins with it; TypeScript does not
TRANSPORT_BYTES = 188
SYSTEM_FOLDERS = frozenset({  # recycle bins, snapshots and thumbnails, of drives and file servers
    "$recycle.bin", "recycler", "recycled", "system volume information", "found.000", "__macosx",
    "network trash folder", "lost+found", "#recycle", "#snapshot", "@recycle", "@eadir",
    "@recently-snapshot", "~snapshot",
})  # fmt: skip

OnError = Callable[[AudioError], object]


@dataclass(frozen=True)
class Gathered:
    recordings: list[Place]  # in order, once each
    passed_over: int  # the other files in the folders, hidden ones aside


def gathered(places: Iterable[Place], on_error: OnError) -> Gathered:
    """A folder's audio and video files at any depth. Any other place is taken for a recording."""
    recordings: dict[Place, None] = {}
    others: dict[Place, None] = {}
    for place in places:
        if (inside := _inside(place, on_error)) is None:
            recordings[place] = None
            continue
        found = dict.fromkeys(filter(_holds_sound, inside))
        recordings |= found
        others |= dict.fromkeys(file for file in inside if file not in found)
        if not found:
            warn(f"{place} holds no audio files.")
    _name_the_unreadable(others)
    once: dict[str, Place] = {}  # however each was spelt
    for place in recordings:
        once.setdefault(absolute(place), place)
    return Gathered(list(once.values()), len(others.keys() - recordings.keys()))


def is_hidden(name: str) -> bool:
    """Whether a file or a folder is one that its owner does not see, or has thrown away."""
    return name.startswith(".") or name.casefold() in SYSTEM_FOLDERS


def recordings_under(place: Place, on_error: OnError) -> list[Place]:
    """As ``gathered``, of one place, and with no word if it holds none."""
    if (inside := _inside(place, on_error)) is None:
        return [place]
    _name_the_unreadable(inside)
    return list(filter(_holds_sound, inside))


def _inside(place: Place, on_error: OnError) -> list[Place] | None:
    """Every file in a folder. None if it is no folder."""
    if isinstance(place, str):
        return _listed(place)
    return list(_walk(place, set(), on_error)) if os.path.isdir(place) else None  # noqa: PTH112


def _holds_sound(file: Place) -> bool:
    if not is_recording(str(file)) or (isinstance(file, Path) and file.is_fifo()):
        return False  # nothing may ever write to a pipe
    if isinstance(file, Path) and file.suffix.lower() == ".ts":
        with suppress(OSError), file.open("rb") as opened:
            start = opened.read(2 * TRANSPORT_BYTES)
            return b"\0" in start or start.startswith(TRANSPORT_SYNC) or not start
    return True


def _name_the_unreadable(files: Iterable[Place]) -> None:
    by_suffix = defaultdict(list)
    for file in files:
        by_suffix[suffix_of(str(file))].append(file)
    for suffix in sorted(by_suffix.keys() & CONVERTERS.keys()):
        first, *more = by_suffix[suffix]
        warn(
            f"{first}{f' and {len(more):,} more' * bool(more)} cannot be read, since {suffix} is a "
            f"recorder's own format. Convert it to WAV with {CONVERTERS[suffix]}."
        )


def _walk(folder: Path, seen: set[Path], on_error: OnError) -> Iterator[Path]:
    if folder.resolve() in seen:  # links can form a loop
        return
    seen.add(folder.resolve())
    try:
        paths = [path for path in sorted(folder.iterdir()) if not is_hidden(path.name)]
        entries = [(path, path.is_dir()) for path in paths]
    except OSError as error:
        on_error(AudioError(f"{folder} cannot be listed: {cause(error)}. Check its permissions."))
        return
    for path, is_folder in entries:
        if is_folder:
            yield from _walk(path, seen, on_error)
        else:
            yield path


def _listed(url: str) -> list[Place] | None:
    if url.lower().startswith("http") and is_recording(url.partition("?")[0]):
        return None  # to ask a web server whether it is a folder would download it
    try:
        with remote(url) as (filesystem, top):
            if not filesystem.isdir(top):
                return None
            # As text, since in a store "a//b" and "a/./b" are other keys than "a/b".
            found = [path.removeprefix(top.rstrip("/"))[1:] for path in filesystem.find(top)]
    except OSError:
        return None  # opening it will say why
    keys = sorted(path.split("/") for path in found)
    shown = (key for key in keys if key[-1] and not any(map(is_hidden, set(key) - {".", ".."})))
    return ["/".join([url.rstrip("/"), *key]) for key in shown]
