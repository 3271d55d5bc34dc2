"""Tables of events as people save them: from Raven, Audacity, a spreadsheet, or ``scan``."""

import math
import re
import sys
from array import array
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from functools import cache, lru_cache
from itertools import pairwise
from operator import itemgetter
from pathlib import Path, PureWindowsPath

import numpy as np

from scenekit.dictionary.names import tidy
from scenekit.errors import ScenekitError, warn
from scenekit.tables import cells
from scenekit.tables.cells import Mark
from scenekit.tables.columns import VERDICTS, Columns, columns_of
from scenekit.tables.grid import Again, Grid, Row, read_grid, without_collecting
from scenekit.tables.timestamps import Calendar, exact_moment

NO_SOUNDS = ("everyday", "abnormal")  # kinds of event that no dictionary has as a sound
TOTAL = re.compile(r"(?i) *((grand |sub-?)?totals?|sum|summe|gesamt|totale|totaal|somme) *:? *")
NUMBERS = ("start", "end", "length", "within", "low", "high")
GROUPED = r"[1-9]\d{0,2}(\.\d{3})+"
SURE_DECIMAL_COMMA = r"(\.\d{3},\d+|,\d{1,2}|,\d{4,})$"
OPPOSITES: dict[Mark | None, Mark] = {
    "right": "wrong", "wrong": "right", "unsure": "unsure", None: "right",
}  # fmt: skip


@dataclass(slots=True, unsafe_hash=True)  # never changed, but a frozen one is slow to make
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
    is_unverified: bool = field(default=False, compare=False, kw_only=True)  # `verified` says no
    is_echo: bool = field(default=False, compare=False, kw_only=True)  # of another source's row
    kind: str = field(default="", compare=False, kw_only=True)
    score: float | None = field(default=None, compare=False, kw_only=True)
    time: datetime | None = field(default=None, compare=False, kw_only=True)  # if it is ISO 8601
    saved_time: date | None = field(default=None, compare=False, kw_only=True)  # in any form
    site: str = field(default="", compare=False, kw_only=True)
    selection: str = field(default="", compare=False, kw_only=True)  # Raven's number
    line: int = field(default=0, compare=False, kw_only=True)
    twins: tuple[int, ...] = field(default=(), compare=False, kw_only=True)  # lines that repeat it


@dataclass(frozen=True)
class Table:
    path: Path
    rows: list[Annotation]  # each labelled one, once
    files: list[str]  # all that it names, also those with no event
    takes_marks: bool = False  # whether it has a column for them

    def true_rows(self) -> list[Annotation]:
        """All of them, or once a reviewer has begun, those that were confirmed or renamed."""
        if not any(row.mark for row in self.rows):
            return self.rows
        if open_rows := sum(row.mark in (None, "unsure") for row in self.rows):
            warn(f"{self.path}: {open_rows:,} rows are unmarked or unsure, and are left out.")
        kept = (row for row in self.rows if row.mark == "right" or row.true_label)
        return [replace(row, label=row.true_label or row.label, mark="right") for row in kept]


def is_confirmed(row: Annotation) -> bool:
    return row.mark == "right" or bool(row.true_label)


def read_table(
    path: Path,
    *,
    label_column: str | None = None,
    encoding: str | None = None,
    stems: Collection[str] = (),
) -> Table:
    """``stems`` are the names of the recordings at hand, in lower case and without suffixes."""
    grid = read_grid(path, encoding)
    return table_of(grid, columns_in(grid, path, label_column, stems), path)


def on_channel(rows: list[Annotation], channel: int | None) -> list[Annotation]:
    """A chosen channel picks among a table's several, and stands in for its only one."""
    if channel is None:
        return rows
    are_several = len({row.channel for row in rows} - {None}) > 1
    kept = (row for row in rows if not are_several or row.channel in (None, channel))
    return [replace(row, channel=channel) for row in kept]


def columns_in(grid: Grid, path: Path, label_column: str | None, stems: Collection[str]) -> Columns:
    label_column = label_column if grid.has_header else None
    rows = Again(lambda: (row.cells for row in grid.rows))
    return columns_of(grid.header, rows, path, label_column, stems, has_header=grid.has_header)


@without_collecting()
def table_of(grid: Grid, columns: Columns, path: Path) -> Table:
    reader = RowReader(grid, columns)
    files: dict[str, str] = {}
    rows: list[Annotation] = []
    identities = array("q")
    count = unlabelled = 0
    for row in grid.rows:
        count += 1
        label = reader.label(row)
        if reader.is_total(row, label):
            continue
        file = reader.file(row)
        try:
            annotation = reader.annotation(row, files.setdefault(file, file), label)
        except ValueError as error:
            raise ScenekitError(f"{path}, line {row.line}: {error}") from error
        if annotation and not label:
            unlabelled += 1
        elif annotation and label.casefold() not in columns.no_labels:
            rows.append(annotation)
            identities.append(hash(reader.identity(row, annotation)))
    if unlabelled:
        warn(f"{path}: {unlabelled} of {count} rows have no label, and are left out.")
    rows = _each_once(rows, identities, path)
    if "view" not in columns.roles and (repeated := [row for row in rows if row.twins]):
        warn(
            f"{path}: {len(repeated):,} rows stand there more than once, such as line "
            f"{repeated[0].line}. Each counts once."
        )
    if columns.is_raven and "within" not in columns.roles:
        _refuse_running_times(rows, path)
    if columns.counts_from_0 or any(row.channel == 0 for row in rows):
        rows = [
            row if row.channel is None else replace(row, channel=row.channel + 1) for row in rows
        ]
    takes_marks = bool(set(VERDICTS) & set(columns.roles))
    return Table(path, rows, list(files) or [""], takes_marks)


def _each_once(rows: list[Annotation], identities: Sequence[int], path: Path) -> list[Annotation]:
    """``identities`` are hashes, since the cells themselves would fill the memory."""
    ranked = np.sort(identities)
    if not (repeated := set(ranked[1:][ranked[1:] == ranked[:-1]].tolist())):
        return rows
    twins: dict[object, list[Annotation]] = {}
    kept: list[Annotation | list[Annotation]] = []
    for row, identity in zip(rows, identities, strict=True):
        same = twins.setdefault((identity, row.onset), []) if identity in repeated else None
        if not same:
            kept.append(row if same is None else same)
        if same is not None:
            same.append(row)
    return [_as_one(each, path) if isinstance(each, list) else each for each in kept]


def _as_one(same: list[Annotation], path: Path) -> Annotation:
    """Raven has each selection once for each view, and a reviewer may have marked any of them."""
    marked = [row for row in same if row.mark] or same
    first = replace(marked[0], line=same[0].line, twins=tuple(row.line for row in same[1:]))
    if len({(row.mark, row.true_label) for row in marked}) == 1:
        return first
    warn(f"{path}: line {same[0].line} and its twin are marked differently, and taken as unsure.")
    return replace(first, mark="unsure", true_label=None)


class RowReader:
    def __init__(self, grid: Grid, columns: Columns) -> None:
        self._columns = columns
        self._label_of = cache(tidy if grid.is_verbatim else cells.label_of)
        self._channel = cache(cells.channel_of)
        self._score = cache(self._read_score)
        self._hertz = lru_cache(2**16)(self._read_hertz)
        marks = [columns.roles.get(role) for role in VERDICTS]
        self._unmarked = itemgetter(*(n for n in range(len(grid.header)) if n not in marks))
        dated = [columns.roles[role] for role in ("date", "time") if role in columns.roles]
        self._calendar = Calendar(row.cells[place] for row in grid.rows for place in dated)
        places = [columns.roles[role] for role in NUMBERS if role in columns.roles]

        def numbers() -> Iterator[str]:
            return (row.cells[place].strip() for row in grid.rows for place in places)

        dotted = (text for text in numbers() if "." in text and "," not in text.rpartition(".")[2])
        self._comma_is_point = not any(re.fullmatch(r"[\d,]*\d\.\d+", text) for text in numbers())
        # Beside a 400,5, a 1.900 is a whole number.
        self._point_groups = all(re.fullmatch(GROUPED, text) for text in dotted) and any(
            re.search(SURE_DECIMAL_COMMA, text) for text in numbers()
        )

    def file(self, row: Row) -> str:
        name = row.cells[self._columns.path[-1]].strip() if self._columns.path else ""
        if len(self._columns.path) < 2 or not name:
            return name
        parts = [part for place in self._columns.path if (part := row.cells[place].strip())]
        anchored = [n for n, part in enumerate(parts) if PureWindowsPath(part).anchor]
        return "/".join(part.rstrip("/\\") for part in parts[max(anchored, default=0) :])

    def is_total(self, row: Row, label: str) -> bool:
        """Whether it is a sum that somebody has put under the rows in a spreadsheet."""
        first = row.cells[0].strip() or next(filter(None, map(str.strip, row.cells)), "")
        is_label = first == label and row.cells[self._columns.roles["start"]]
        return not is_label and bool(TOTAL.fullmatch(first))

    def label(self, row: Row) -> str:
        for place in self._columns.labels:
            if text := row.cells[place].strip():
                return self._label_of(text)
        return ""

    def annotation(self, row: Row, file: str, label: str) -> Annotation | None:
        """None for a row that only names a recording, as one in which nothing was heard."""
        text = {role: row.cells[place].strip() for role, place in self._columns.roles.items()}
        if file and text["start"].casefold() in cells.NOTHING and label.casefold() in cells.NOTHING:
            return None
        start = self._seconds(text, "start")
        length = (
            self._seconds(text, "end") - start if "end" in text else self._seconds(text, "length")
        )
        if length < 0:
            raise ValueError(
                f"it ends at {text['end']}, before it starts at {text['start']}. Swap them."
            )
        if text.get("within"):  # Raven counts its times across all the files of a table
            start = self._seconds(text, "within")
        mark, true_label, is_unverified = verdict_of(*map(text.get, VERDICTS))
        time = exact_moment(text.get("time", ""))
        return Annotation(
            file,
            start,
            round(start + length, 9),
            label,
            *self._band(*row.band or (text.get("low", ""), text.get("high", ""))),
            channel=self._channel(text.get("channel", "")),
            mark=mark,
            true_label=true_label,
            is_unverified=is_unverified,
            is_echo=text.get("echo", "").casefold() not in cells.NOTHING,
            kind=sys.intern(text.get("kind", "")),
            score=self._score(text.get("score", "")),
            time=time,
            saved_time=time or self._calendar.moment(text.get("date", ""), text.get("time", "")),
            site=sys.intern(text.get("site", "")),
            selection=text.get("selection", "") if "view" in text else "",
            line=row.line,
        )

    def identity(self, row: Row, read: Annotation) -> object:
        """What two rows share if they are one event."""
        if "view" in self._columns.roles:  # each view has measurements of its own
            return read.file, read.selection, read.channel, read.onset, read.offset, read.label
        return row.band, *self._unmarked(row.cells)

    def _read_score(self, text: str) -> float | None:
        is_percent = self._columns.units.get("score") == 0.01 and not text.endswith("%")
        score = cells.score_of(f"{text}%" if is_percent else text)
        if score is not None and self._columns.is_score_a_distance:
            return round(max(0, 1 - score), 9)
        return score

    def _number(self, text: str) -> tuple[str, bool]:
        """The text without any points that group its digits, and whether a comma is its point."""
        if self._point_groups:
            return text.replace(".", ""), True
        return text, self._comma_is_point

    def _seconds(self, text: dict[str, str], role: str) -> float:
        unit = 1 if ":" in text[role] else self._columns.units[role]
        return cells.seconds_of(*self._number(text[role])) * unit

    def _read_hertz(self, text: str, role: str) -> float | None:
        hertz = cells.hertz_of(*self._number(text.strip()))
        return hertz and round(hertz * self._columns.units.get(role, 1), 6)

    def _band(self, low_text: str, high_text: str) -> tuple[float | None, float | None]:
        low, high = self._hertz(low_text, "low"), self._hertz(high_text, "high")
        if low is not None and high and low > high:
            raise ValueError(f"its low frequency, {low:g} Hz, is above its high one. Swap them.")
        if high and high != low:
            return low or 0, high
        return (low, math.inf) if low and not high else (None, None)


@lru_cache(1024)
def verdict_of(
    right: str | None, wrong: str | None, checked: str | None
) -> tuple[Mark | None, str | None, bool]:
    """From the cells that a table has: the mark, any other name, and whether it is unverified."""
    right, wrong, checked = (text and text.strip() for text in (right, wrong, checked))
    is_unverified = (checked or "").casefold() in cells.NO
    if right and right.casefold().startswith(cells.OTHER_NAME.strip()):
        return "wrong", tidy(right.partition(":")[2]) or None, False
    if mark := cells.mark_of(right or ""):
        return mark, None, is_unverified and mark == "unsure"
    if wrong is not None:  # only the wrong ones need a mark there
        return OPPOSITES[cells.mark_of(wrong)], None, False
    mark = cells.mark_of(checked or "")  # "no" may only mean that nobody has looked
    return "unsure" if mark == "wrong" else mark, None, mark == "wrong"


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
