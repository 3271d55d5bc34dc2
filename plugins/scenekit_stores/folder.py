"""A dictionary as a folder of plain files."""

import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import scenekit
from scenekit_stores.opening import content_of

MANIFEST = "manifest.json"
ENTRY = re.compile(r"\w+/[0-9a-f]{16,}\.\w+")  # any other file is the user's, and is left alone


class FolderStore(scenekit.Store):
    """A folder, in which the takes can be played."""

    name = "folder"

    def recognises(self, path: Path) -> bool:
        return (path / MANIFEST).is_file()

    def read(self, path: Path) -> dict[str, bytes]:
        while True:
            entries = {MANIFEST: content_of(path / MANIFEST)}
            for name in _names(path):
                with suppress(FileNotFoundError):
                    entries[name] = content_of(path / name)
            if content_of(path / MANIFEST) == entries[MANIFEST]:  # else a writer came between
                return entries

    def write(self, path: Path, entries: Mapping[str, bytes]) -> None:
        # The manifest goes last: until then, the new entries are ones that nothing refers to.
        for name in sorted(entries, key=lambda name: name == MANIFEST):
            target = path / name
            if not target.is_file() or target.read_bytes() != entries[name]:
                target.parent.mkdir(parents=True, exist_ok=True)
                with scenekit.replacing(target, private=True) as file:
                    file.write(entries[name])
        for name in set(_names(path)) - set(entries):
            with suppress(PermissionError):  # Windows, while it is being played: next time
                (path / name).unlink()
        for draft in (*path.glob(f".{MANIFEST}.*.tmp"), *path.glob("*/.*.tmp")):  # left by a kill
            if draft.parent == path or ENTRY.match(f"{draft.parent.name}/{draft.name[1:]}"):
                draft.unlink()


def _names(path: Path) -> list[str]:
    names = (file.relative_to(path).as_posix() for file in path.glob("*/*"))
    return [name for name in names if ENTRY.fullmatch(name)]
