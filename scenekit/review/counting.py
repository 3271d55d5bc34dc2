"""A table that is only to be counted. It holds none of what a review needs to write it again."""

import os
from collections.abc import Iterable
from pathlib import Path

from scenekit.audio.reading import Reading
from scenekit.reports import overviews
from scenekit.reports.census import Census
from scenekit.review.folder import TableFolder
from scenekit.tables.annotations import Table, read_table
from scenekit.tables.effort import Effort, read_effort

Paths = Iterable[str | os.PathLike[str]]


def census_of(
    path: Path, label_column: str | None, encoding: str | None, recordings: Paths
) -> Census:
    if path.is_dir():
        table = TableFolder(path, label_column, encoding).table
    else:
        table = read_table(path, label_column=label_column, encoding=encoding)
    effort, homes = effort_for(table, recordings, Reading())
    return Census(table, effort, overviews.header_starts(path, Reading(), homes), homes)


def effort_for(
    table: Table, recordings: Paths, reading: Reading
) -> tuple[Effort | None, dict[str, str]]:
    """From the recordings that are given or lie beside a folder's tables, or else from its scan."""
    given = [recordings] if isinstance(recordings, str | os.PathLike) else list(recordings)
    if given or (table.path.is_dir() and any(Path(file).is_file() for file in table.files)):
        return overviews.effort_of(table, given or [table.path], reading)
    return read_effort(table.path), {}
