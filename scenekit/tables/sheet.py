"""A table under review. It is read a column at a time, and a mark changes only its own row."""

import csv
import io
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import TypeVar

from scenekit.base.atomic import replacing
from scenekit.errors import ScenekitError, cause
from scenekit.tables import cells
from scenekit.tables.annotations import Annotation, RowReader
from scenekit.tables.columns import columns_of
from scenekit.tables.grid import read_grid

MARKS = "correct"  # the heading of the column that is added

Value = TypeVar("Value")


class Sheet:
    def __init__(self, path: Path, encoding: str | None = None) -> None:
        self.path, self._version = path, _version(path)
        self._grid = grid = read_grid(path, encoding)
        self._columns = columns_of(grid.header, [row.cells for row in grid.rows], path, None, ())
        self._reader = RowReader(grid, self._columns)
        self.files = [self._reader.file(row) for row in grid.rows]
        self.labels = [self._reader.label(row) for row in grid.rows]

    def __len__(self) -> int:
        return len(self.files)

    def column(self, role: str, parse: Callable[[str], Value]) -> list[Value]:
        """For each row. A column that is not there is read as empty."""
        place, parse = self._columns.roles.get(role), cache(parse)
        try:
            return [parse("" if place is None else row.cells[place]) for row in self._grid.rows]
        except ValueError as error:
            raise ScenekitError(f"{self.path}: {error}") from error

    def row(self, number: int) -> Annotation:
        row = self._grid.rows[number]
        try:
            return self._reader.annotation(row) or Annotation(self.files[number], 0, 0, "")
        except ValueError as error:
            raise ScenekitError(f"{self.path}, line {row.line}: {error}") from error

    def mark(self, number: int, text: str) -> None:
        """Write the table, whole or not at all, with this in the row's column of marks."""
        grid, roles = self._grid, self._columns.roles
        if not grid.has_header:
            raise ScenekitError(
                f"{self.path} has no header, so no place for marks. Scan to a .csv."
            )
        if _version(self.path) != self._version:
            raise ScenekitError(f"Another program has changed {self.path}. Start the review again.")
        if "right" not in roles:
            self._add_column()
        row, old_lines = grid.rows[number], list(grid.lines)
        marked = [*row.cells[: roles["right"]], text, *row.cells[roles["right"] + 1 :]]
        # A row that a quoted cell spreads over several lines keeps that many places in the list.
        grid.lines[row.first_line - 1 : row.line] = self._line(row.first_line, marked).split("\n")
        try:
            self._write()
        except OSError as error:
            grid.lines[:] = old_lines
            raise ScenekitError(
                f"{self.path} cannot be written: {cause(error)}. Close any program that has it "
                "open, and mark the row again."
            ) from error
        row.cells = marked

    def _add_column(self) -> None:
        grid = self._grid
        grid.lines[grid.header_line - 1] += grid.delimiter + MARKS
        for row in grid.rows:
            grid.lines[row.line - 1] += grid.delimiter
            row.cells.append("")
        self._columns.roles["right"] = len(grid.header)
        grid.header.append(MARKS)

    def _line(self, number: int, values: list[str]) -> str:
        if (delimiter := self._grid.delimiter) == "\t":  # its other cells keep their own quotes
            place = self._columns.roles["right"]
            raw = self._grid.lines[number - 1].split("\t")
            raw += [""] * (len(values) - len(raw))
            return "\t".join([*raw[:place], values[place], *raw[place + 1 :]])
        line = io.StringIO()
        csv.writer(line, delimiter=delimiter, lineterminator="\n").writerow(values)
        return line.getvalue()[:-1]

    def _write(self) -> None:
        with self.path.open("rb") as old:
            newline = "\r\n" if b"\r" in old.read(4096) else "\n"
        encoding = "utf-8" if self._grid.delimiter == "\t" else "utf-8-sig"  # as Excel needs it
        with replacing(self.path) as file:
            file.write(newline.join(self._grid.lines).encode(encoding))
        self._version = _version(self.path)


def has_marks(path: Path) -> bool:
    """Whether a review has added its column to a table."""
    with path.open("rb") as file:
        return file.readline(4096).rstrip().endswith(MARKS.encode())


def mark_text(mark: cells.Mark | None, true_label: str | None) -> str:
    if true_label:
        return cells.OTHER_NAME + true_label
    return {"right": "yes", "wrong": "no", "unsure": "unsure", None: ""}[mark]


def _version(path: Path) -> tuple[int, int] | None:
    return (path.stat().st_size, path.stat().st_mtime_ns) if path.exists() else None
