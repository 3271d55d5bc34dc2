"""Tables of events as people save them: from Raven, Audacity, a spreadsheet, or ``scan``."""

import math
import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cache
from itertools import pairwise
from pathlib import Path, PureWindowsPath

from scenekit.dictionary.names import tidy
from scenekit.errors import ScenekitError, warn
from scenekit.tables import cells
from scenekit.tables.cells import Mark
from scenekit.tables.columns import Columns, columns_of
from scenekit.tables.grid import Grid, Row, read_grid

NUMBERS = ("start", "end", "length", "within", "low", "high")
GROUPED = r"[1-9]\d{0,2}(\.\d{3})+"
SURE_DECIMAL_COMMA = r"(\.\d{3},\d+|,\d{1,2}|,\d{4,})$"


@dataclass(frozen=True)
class Annotation:
    file: str  # as the table has it, or empty
    onset: float
    offset: float
    label: str
    low_hz: float | None = None
    high_hz: float | None = None
    channel: int | None = field(default=None, kw_only=True)  # counted from 1
    mark: Mark | None = field(default=None, kw_only=True)  # a reviewer's
    true_label: str | None = field(default=None, kw_only=True)  # of a row that is marked wrong
    kind: str = field(default="", compare=False, kw_only=True)
    score: float | None = field(default=None, compare=False, kw_only=True)
    time: datetime | None = field(default=None, compare=False, kw_only=True)
    line: int = field(default=0, compare=False, kw_only=True)


@dataclass(frozen=True)
class Table:
    path: Path
    rows: list[Annotation]  # each labelled one, once
    files: list[str]  # all that it names, also those with no event

    def true_rows(self) -> list[Annotation]:
        """All of them, or once a reviewer has begun, those that were confirmed or renamed."""
        if not any(row.mark for row in self.rows):
            return self.rows
        if open_rows := sum(row.mark in (None, "unsure") for row in self.rows):
            warn(f"{self.path}: {open_rows:,} rows are unmarked or unsure, and are left out.")
        kept = (row for row in self.rows if row.mark == "right" or row.true_label)
        return [replace(row, label=row.true_label or row.label, mark="right") for row in kept]


def read_table(
    path: Path,
    *,
    label_column: str | None = None,
    encoding: str | None = None,
    stems: Collection[str] = (),
) -> Table:
    """``stems`` are the names of the recordings at hand, in lower case and without suffixes."""
    return table_of(read_grid(path, encoding), path, label_column, stems)


def on_channel(rows: list[Annotation], channel: int | None) -> list[Annotation]:
    """A chosen channel picks among a table's several, and stands in for its only one."""
    if channel is None:
        return rows
    are_several = len({row.channel for row in rows} - {None}) > 1
    kept = (row for row in rows if not are_several or row.channel in (None, channel))
    return [replace(row, channel=channel) for row in kept]


def table_of(grid: Grid, path: Path, label_column: str | None, stems: Collection[str]) -> Table:
    label_column = label_column if grid.has_header else None
    columns = columns_of(grid.header, [row.cells for row in grid.rows], path, label_column, stems)
    reader, found, files = RowReader(grid, columns), dict[Annotation, None](), dict[str, None]()
    unlabelled = 0
    for row in grid.rows:
        files[reader.file(row)] = None
        try:
            annotation = reader.annotation(row)
        except ValueError as error:
            raise ScenekitError(f"{path}, line {row.line}: {error}") from error
        if annotation and annotation.label not in ("", *columns.no_labels):
            found[annotation] = None  # Raven has every selection twice, for two views
        unlabelled += bool(annotation and not annotation.label)
    if unlabelled:
        warn(f"{path}: {unlabelled} of {len(grid.rows)} rows have no label, and are left out.")
    rows = list(found)
    if columns.is_raven and "within" not in columns.roles:
        _refuse_running_times(rows, path)
    if columns.counts_from_0 or any(row.channel == 0 for row in rows):
        rows = [
            row if row.channel is None else replace(row, channel=row.channel + 1) for row in rows
        ]
    return Table(path, rows, list(files) or [""])


class RowReader:
    def __init__(self, grid: Grid, columns: Columns) -> None:
        self._columns, self._label_of = columns, cache(tidy if grid.is_verbatim else cells.label_of)
        places = [columns.roles[role] for role in NUMBERS if role in columns.roles]
        numbers = [row.cells[place].strip() for row in grid.rows for place in places]
        dotted = (text for text in numbers if "." in text and "," not in text.rpartition(".")[2])
        self._comma_is_point = not any(re.fullmatch(r"[\d,]*\d\.\d+", text) for text in numbers)
        # Beside a 400,5, a 1.900 is a whole number.
        self._point_groups = all(re.fullmatch(GROUPED, text) for text in dotted) and any(
            re.search(SURE_DECIMAL_COMMA, text) for text in numbers
        )

    def file(self, row: Row) -> str:
        name = row.cells[self._columns.path[-1]].strip() if self._columns.path else ""
        if len(self._columns.path) < 2 or not name:
            return name
        parts = [part for place in self._columns.path if (part := row.cells[place].strip())]
        anchored = [n for n, part in enumerate(parts) if PureWindowsPath(part).anchor]
        return "/".join(part.rstrip("/\\") for part in parts[max(anchored, default=0) :])

    def label(self, row: Row) -> str:
        filled = (text for place in self._columns.labels if (text := row.cells[place].strip()))
        return self._label_of(next(filled, ""))

    def annotation(self, row: Row) -> Annotation | None:
        """None for a row that only names a recording, as one in which nothing was heard."""
        columns, file = self._columns, self.file(row)
        text = {role: row.cells[place].strip() for role, place in columns.roles.items()}
        label = self.label(row)
        if file and text["start"].casefold() in cells.NOTHING and label.casefold() in cells.NOTHING:
            return None
        last = "end" if "end" in text else "length"
        start = self._seconds(text, "start")
        if (length := self._seconds(text, last) - start * (last == "end")) < 0:
            raise ValueError(
                f"it ends at {text['end']}, before it starts at {text['start']}. Swap them."
            )
        if text.get("within"):  # Raven counts its times across all the files of a table
            start = self._seconds(text, "within")
        mark, true_label = verdict_of(text)
        return Annotation(
            file,
            start,
            round(start + length, 9),
            label,
            *self._band(row.band or (text.get("low", ""), text.get("high", ""))),
            channel=cells.channel_of(text.get("channel", "")),
            mark=mark,
            true_label=true_label,
            kind=text.get("kind", ""),
            score=cells.score_of(text.get("score", "")),
            time=cells.moment_of(text.get("time", "")),
            line=row.line,
        )

    def _number(self, text: str) -> tuple[str, bool]:
        """The text without any points that group its digits, and whether a comma is its point."""
        if self._point_groups:
            return text.replace(".", ""), True
        return text, self._comma_is_point

    def _seconds(self, text: dict[str, str], role: str) -> float:
        unit = 1 if ":" in text[role] else self._columns.units[role]
        return cells.seconds_of(*self._number(text[role])) * unit

    def _band(self, edges: tuple[str, str]) -> tuple[float | None, float | None]:
        hertz = (cells.hertz_of(*self._number(edge.strip())) for edge in edges)
        units = (self._columns.units.get(role, 1) for role in ("low", "high"))
        low, high = (
            edge and round(edge * unit, 6) for edge, unit in zip(hertz, units, strict=True)
        )
        if low is not None and high and low > high:
            raise ValueError(f"its low frequency, {low:g} Hz, is above its high one. Swap them.")
        if high and high != low:
            return low or 0, high
        return (low, math.inf) if low and not high else (None, None)


def verdict_of(text: dict[str, str]) -> tuple[Mark | None, str | None]:
    """A reviewer's mark, and any other name that it gives."""
    if text.get("right", "").casefold().startswith(cells.OTHER_NAME):
        return "wrong", tidy(text["right"][len(cells.OTHER_NAME) :])
    if "right" in text:
        return cells.mark_of(text["right"]), None
    if "wrong" in text:  # only the wrong ones need a mark there
        mark = cells.mark_of(text["wrong"])
        return {"right": "wrong", "unsure": "unsure"}.get(mark or "", "right"), None  # type: ignore[return-value]
    mark = cells.mark_of(text.get("checked", ""))  # "no" may only mean that nobody has looked
    return "unsure" if mark == "wrong" else mark, None


def _refuse_running_times(rows: Iterable[Annotation], path: Path) -> None:
    """Raven counts on through a sequence of files, even those that the table does not name."""
    spans: dict[str, tuple[float, float]] = {}
    for row in rows:
        first, last = spans.get(row.file, (row.onset, row.onset))
        spans[row.file] = min(first, row.onset), max(last, row.onset)
    neighbours = list(pairwise(sorted(spans.values())))
    if neighbours and all(earlier[1] < later[0] for earlier, later in neighbours):
        raise ScenekitError(
            f"{path} has times that may run on through its {len(spans)} files. In Raven, add the "
            "measurement File Offset (s) and save it again. If each file's times begin at 0, "
            "rename the column Begin Time (s) to Start."
        )
