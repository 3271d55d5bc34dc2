"""A table, as the Python API takes one: a path, a DataFrame, or some events."""

import hashlib
import os
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Any, Protocol, TypeAlias, runtime_checkable

from scenekit.base.text import Text
from scenekit.errors import UsageError
from scenekit.events import Event
from scenekit.tables.annotations import Table, columns_in, table_of
from scenekit.tables.folders import read_tables
from scenekit.tables.grid import grid_of
from scenekit.tables.writing import row_of


@runtime_checkable
class Frame(Protocol):
    columns: Any
    index: Any

    def to_csv(self, *, index: bool) -> str: ...


Tabular: TypeAlias = str | os.PathLike[str] | Frame | Iterable[Event]


def table_from(
    given: Tabular,
    *,
    label_column: str | None = None,
    encoding: str | None = None,
    stems: Collection[str] = (),
) -> Table:
    """One that is no file is named by its content, so that it never replaces another's lessons."""
    if isinstance(given, str | os.PathLike):
        return read_tables(Path(given), label_column=label_column, encoding=encoding, stems=stems)
    if isinstance(given, Frame):
        text = given.to_csv(index=any(given.index.names))
        path = _named("DataFrame", text)
        grid = grid_of(Text(text, "utf-8"), path)
        grid.is_verbatim = True
        return table_of(grid, columns_in(grid, path, label_column, stems), path)
    events = list(given) if isinstance(given, Iterable) else [given]
    if not all(isinstance(event, Event) for event in events):
        raise UsageError(
            f"A table is a path, a pandas DataFrame or a list of events, not {given!r:.60}."
        )
    rows = [row_of(event, event.file or "") for event in events if event.phase == "end"]
    files = list(dict.fromkeys(row.file for row in rows))
    return Table(_named("events", repr(rows)), rows, files or [""])


def _named(kind: str, text: str) -> Path:
    return Path(f"{kind}-{hashlib.sha256(text.encode(errors='replace')).hexdigest()[:8]}")
