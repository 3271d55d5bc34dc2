"""Before a table is replaced: whether a person has worked on it, and a copy if so."""

import hashlib
from contextlib import suppress
from itertools import count
from pathlib import Path

from scenekit.base.atomic import replacing
from scenekit.base.text import LARGEST_BYTES, text_of
from scenekit.errors import ScenekitError, collecting_warnings
from scenekit.tables.annotations import columns_in, table_of
from scenekit.tables.columns import OWN_NUMBERS, key
from scenekit.tables.effort import effort_path, scan_of
from scenekit.tables.grid import grid_of, has_header

OPENING_BYTES = 2**16  # in which a header is sought
OWN_COLUMNS = (
    *OWN_NUMBERS,
    "phase",
    "message",
)  # that a scan may write, beside those that are read


def digest_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def holds_work(path: Path) -> bool:
    """Whether it has marks, notes or edits. In doubt, it has."""
    if not path.is_file() or not path.stat().st_size:
        return False
    if written := scan_of(path).digest:
        return digest_of(path) != written
    if path.stat().st_size > LARGEST_BYTES:
        return True
    content = path.read_bytes()
    with collecting_warnings():
        try:
            grid = grid_of(text_of(content, path, guess="latin-1"), path)
            columns = columns_in(grid, path, None, ())
            rows = table_of(grid, columns, path).rows
        except ScenekitError:
            return has_header(content[:OPENING_BYTES].replace(b"\0", b"").decode("latin-1"))
    is_a_scans = {"kind", "score"} <= set(columns.roles)
    notes = {key(grid.header[place]) for place in columns.others} - set(OWN_COLUMNS)
    is_annotated = bool(notes) or "site" in columns.roles or any(row.mark for row in rows)
    return any(grid.rows) and (is_annotated or not is_a_scans)


def kept_copy(path: Path, content: bytes, *, with_effort: bool) -> Path:
    """Where this content of a table now stands beside it. Twice is the same as once."""
    for number in count(1):
        spare = spare_path(path, f"marked {number}")
        if not spare.exists():
            break
        if spare.is_file() and spare.read_bytes() == content:
            return spare
    effort_path(spare).unlink(missing_ok=True)
    if with_effort:
        with suppress(FileNotFoundError), replacing(effort_path(spare)) as file:
            file.write(effort_path(path).read_bytes())
    with replacing(spare) as file:
        file.write(content)
    return spare


def spare_path(path: Path, note: str) -> Path:
    name, dot, suffixes = path.name.partition(".")
    return path.with_name(f"{name} ({note}){dot}{suffixes}")
