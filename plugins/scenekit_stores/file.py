"""A dictionary as one ZIP file."""

import zipfile
from collections.abc import Mapping
from pathlib import Path

import scenekit
from scenekit_stores.opening import opened

MANIFEST = "manifest.json"
MOST_BYTES = 1_200_000_000


class FileStore(scenekit.Store):
    """One self-contained file."""

    name = "file"

    def recognises(self, path: Path) -> bool:
        if not path.is_file():
            return False
        with opened(path) as file:
            if file.read(64)[30:].startswith(MANIFEST.encode()):  # holds for a truncated file too
                return True
        try:
            with zipfile.ZipFile(path) as archive:  # packed again by another tool
                return MANIFEST in archive.namelist()
        except zipfile.BadZipFile:
            return False

    def read(self, path: Path) -> dict[str, bytes]:
        with opened(path) as file, zipfile.ZipFile(file) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MOST_BYTES:
                raise ValueError(f"it would unpack to over {MOST_BYTES // 10**6:,} MB")
            # With a size, so that an entry which understates it is not unpacked in full.
            return {e.filename: archive.open(e).read(e.file_size + 1) for e in archive.infolist()}

    def write(self, path: Path, entries: Mapping[str, bytes]) -> None:
        with scenekit.replacing(path, private=True) as file, zipfile.ZipFile(file, "w") as archive:
            for name in sorted(entries, key=lambda name: (name != MANIFEST, name)):
                entry = zipfile.ZipInfo(name)  # undated, so the same takes give the same bytes
                entry.external_attr = 0o644 << 16
                archive.writestr(entry, entries[name])
