"""A table under review. A mark changes only its own cell, and keeps what others wrote meanwhile."""

import re
import threading
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np

from scenekit.audio.places import version_of
from scenekit.base.atomic import replacing
from scenekit.base.locks import locked
from scenekit.base.progress import tell
from scenekit.base.text import read_bytes
from scenekit.errors import ScenekitError, cause, collecting_warnings
from scenekit.tables import cells
from scenekit.tables.annotations import Annotation, columns_in, table_of, verdict_of
from scenekit.tables.backups import holds_work, kept_copy
from scenekit.tables.columns import VERDICTS
from scenekit.tables.effort import scan_of
from scenekit.tables.grid import Row, grid_of, table_text
from scenekit.tables.writing import COLUMNS, MARKS, NUMBERS, Cells, cells_of, mark_text, table_bytes

Change = Callable[[Annotation], Annotation | None]  # gives a row its label, or takes it out
More = Callable[[Sequence[Annotation]], Sequence[Annotation]]  # given the rows that stay


class TableFile:
    """``rows`` keep the numbers that they had when it was opened, and follow the file's marks.

    Any thread may use it.
    """

    def __init__(self, path: Path, label_column: str | None, encoding: str | None) -> None:
        self.path = path
        self._options = label_column, encoding
        self._version = _version(path)
        self._saved = _Saved(path, read_bytes(path), *self._options)
        self.table = self._saved.table  # as it was opened
        self.rows = list(self.table.rows)
        self.marks = np.array([row.mark or "none" for row in self.rows], object)
        self.has_other_rows = False  # whether the file has gained or lost some since
        self._places: list[int | None] = list(range(len(self.rows)))  # among the saved rows
        self.marked_here: set[int] = set()
        self._guests: set[object] = set()  # the keys of the rows that ``host`` has added
        self._news = ""  # which the reviewer must hear before going on
        self._lock = threading.Lock()

    @property
    def scanned(self) -> float:
        """When the scan began that wrote it, or 0."""
        return self._saved.scanned

    @property
    def takes_marks(self) -> bool:
        return bool(set(VERDICTS) & set(self._saved.roles))

    def refresh(self) -> None:
        """Take up any marks that were made elsewhere. A file that is half saved can wait."""
        with self._lock, suppress(ScenekitError, OSError):
            if (version := _version(self.path)) != self._version:
                self._version = version
                self.has_other_rows = True  # unless it turns out that they can be followed
                self._take_up(read_bytes(self.path))

    def mark(self, number: int, mark: cells.Mark | None, true_label: str | None) -> None:
        """Write the table, whole or not at all."""
        if not self._saved.grid.has_header:
            raise ScenekitError(
                f"{self.path} has no header, so no place for marks. Scan to a .csv."
            )
        with self._writing():
            if (place := self._places[number]) is None:
                raise ScenekitError(
                    f"Another program has changed {self.path}, and this row is no longer there. "
                    "Start the review again."
                )
            self._set(number, self._saved.mark(place, mark_text(mark, true_label)))
            self.marked_here.add(number)

    def host(self, row: Annotation, *, is_wanted: bool) -> None:
        """Add a row that is none of ``rows``, or take it out again."""
        key = next(_keys([row]))
        with self._writing():
            content, _ = self._reread().rewritten(
                lambda other: None if next(_keys([other])) == key else other,
                lambda rows: [row] * is_wanted,
            )
            self._write(content)
            (self._guests.add if is_wanted else self._guests.discard)(key)
            self._take_up(content)

    def rewrite(
        self, change: Change, more: More = lambda rows: [], *, keeps_a_copy: bool = False
    ) -> int:
        """Change labels, take rows out and add others. Gives the number that it now has."""
        with self._writing():
            content, count = self._reread().rewritten(change, more)
            if keeps_a_copy and holds_work(self.path):
                kept_copy(self.path, self._saved.content, with_effort=True)
            self._write(content)
            self.rows[:] = [change(row) or row for row in self.rows]
            self._take_up(content)
        return count

    def require_own_columns(self) -> None:
        self._saved.require_own_columns()

    def _reread(self) -> "_Saved":
        """A mark changes the content, but not the cells that were read from it."""
        with collecting_warnings():
            return _Saved(self.path, self._saved.content, *self._options)

    def _write(self, content: bytes) -> None:
        with replacing(self.path) as file:
            file.write(content)
        self._options = self._options[0], None  # it is Unicode now

    @contextmanager
    def _writing(self) -> Iterator[None]:
        """With the table locked, and whatever others have written taken up."""
        try:
            with self._lock, locked(self.path):
                self._take_up(read_bytes(self.path))
                if news := self._news:
                    self._news = ""
                    raise ScenekitError(news)
                yield
                self._version = _version(self.path)
        except OSError as error:
            raise ScenekitError(
                f"{self.path} cannot be written: {cause(error)}. Close any program that has it "
                "open, and try again."
            ) from error

    def _set(self, number: int, row: Annotation) -> None:
        self.rows[number] = row
        self.marks[number] = row.mark or "none"

    def _take_up(self, content: bytes) -> None:
        if content != self._saved.content:
            self._follow(content)
        expected = len(self.rows) + len(self._guests)
        self.has_other_rows = None in self._places or len(self._saved.table.rows) != expected

    def _follow(self, content: bytes) -> None:
        with collecting_warnings():
            saved = _Saved(self.path, content, *self._options)
        is_same_scan = saved.scanned == self.scanned
        is_marked = any(row.mark for row in self.rows)
        if is_marked and not (saved.table.takes_marks and (is_same_scan or not saved.scanned)):
            spare = kept_copy(self.path, self._saved.content, with_effort=is_same_scan)
            raise ScenekitError(
                f"Another program has changed {self.path}. The marks so far are in {spare}. Start "
                "the review again, of either table."
            )
        places = {key: place for place, key in enumerate(_keys(saved.table.rows))}
        followed = [places.get(key) for key in _keys(self.rows)]
        own = (followed[number] for number in self.marked_here if self.rows[number].mark)
        if any(place is not None and not saved.table.rows[place].mark for place in own):
            # A spreadsheet that was open all along has saved what it read at first.
            spare = kept_copy(self.path, self._saved.content, with_effort=is_same_scan)
            self._news = (
                f"Another program has changed {self.path}, and emptied marks that were made here. "
                f"They are kept in {spare}. To go on without them, mark the row again."
            )
            tell(self._news)
        self._saved = saved
        self._places = followed
        for number, place in enumerate(self._places):
            if place is not None:
                self._set(number, saved.table.rows[place])


class _Saved:
    """One version of the file, with its own encoding, quotes and line ends."""

    def __init__(
        self, path: Path, content: bytes, label_column: str | None, encoding: str | None
    ) -> None:
        text = table_text(content, path, encoding)
        self.content = content
        self.scanned = scan_of(path).scanned
        self.grid = grid_of(text, path)
        columns = columns_in(self.grid, path, label_column, ())
        self.roles = columns.roles
        self.table = table_of(self.grid, columns, path)
        self._text = text
        self._encoding = text.encoding

    @cached_property
    def _lines(self) -> list[str]:
        """Each with its end."""
        return re.findall(r"[^\r\n]*(?:\r\n?|\n|$)", self._text.raw)

    @cached_property
    def _by_line(self) -> dict[int, Row]:
        return {row.line: row for row in self.grid.rows}

    def mark(self, place: int, text: str) -> Annotation:
        """Gives the row as it now reads. After an error, nothing has changed."""
        read, lines = self.table.rows[place], list(self._lines)
        column = self.roles.get("right", len(self.grid.header))
        if "right" not in self.roles:
            self._add_column(lines, column)
        twins = [self._by_line[line] for line in (read.line, *read.twins)]
        for row in twins:
            self._put(lines, row, column, text)
        self._write(lines, text)
        self.roles["right"] = column
        others = (twins[0].cells[self.roles[r]] if r in self.roles else None for r in VERDICTS[1:])
        mark, true_label, is_unverified = verdict_of(text, *others)
        return replace(read, mark=mark, true_label=true_label, is_unverified=is_unverified)

    def require_own_columns(self) -> None:
        header = self.grid.header
        if not set(COLUMNS[:6]) <= set(header) or len(set(header)) < len(header):
            raise ScenekitError(
                f"{self.table.path} lacks the columns of a scan, or has one twice, so it cannot "
                "gain rows or change labels. Scan to a .csv, and review that."
            )

    def rewritten(self, change: Change, more: More) -> tuple[bytes, int]:
        """The content, and its number of rows. Every other cell of a row that stays is kept."""
        self.require_own_columns()
        header = self.grid.header
        lines: dict[int, Cells] = {
            row.line: dict(zip(header, row.cells, strict=True)) for row in self.grid.rows
        }
        marks = header[self.roles["right"]] if "right" in self.roles else MARKS
        staying = []
        for row in self.table.rows:
            if not (changed := change(row)):
                for line in (row.line, *row.twins):
                    del lines[line]
                continue
            staying.append(changed)
            # Beside another delimiter, numbers may have commas, which new rows do not.
            due = ["label"] * (changed.label != row.label)
            due += [name for name in NUMBERS if name in header and self.grid.delimiter != ","]
            for line in (row.line, *row.twins) if due else ():
                lines[line] |= {name: cells_of(changed)[name] for name in due}
            if changed.true_label != row.true_label:
                lines[row.line][marks] = cells_of(changed)[MARKS]
        new = [
            {marks if name == MARKS else name: text for name, text in cells_of(row).items()}
            for row in more(staying)
        ]
        return table_bytes([*lines.values(), *new], header), len(staying) + len(new)

    def _add_column(self, lines: list[str], column: int) -> None:
        delimiter = self.grid.delimiter
        header = lines[self.grid.header_line - 1].strip("\ufeff\r\n")
        for number, line in enumerate(lines, 1):  # tables that were joined have several headers
            if line.strip("\ufeff\r\n") == header:
                self._put(lines, Row(number, number, []), column, MARKS)
        for row in self.grid.rows:
            line = lines[row.line - 1]
            if line.count(delimiter) == column - 1 and '"' not in line:  # as most, and quicker
                body = line.rstrip("\r\n\x1a")
                lines[row.line - 1] = body + delimiter + line[len(body) :]
            else:
                self._put(lines, row, column, "")

    def _put(self, lines: list[str], row: Row, column: int, text: str) -> None:
        """A row of several lines becomes one entry, and empty ones keep the numbering."""
        delimiter, span = self.grid.delimiter, slice(row.first_line - 1, row.line)
        whole = "".join(lines[span])
        body = whole.rstrip("\r\n\x1a")
        if delimiter == "\t" or '"' not in body:
            raw = body.split(delimiter)
        else:
            cell = rf'( *"(?:[^"]|"")*"|[^{delimiter}]*)[{delimiter}]'
            raw = re.findall(cell, body + delimiter)
        if delimiter != "\t" and (delimiter in text or '"' in text):
            text = '"{}"'.format(text.replace('"', '""'))
        raw += [""] * (column + 1 - len(raw))
        raw[column] = text
        lines[span] = [
            delimiter.join(raw) + whole[len(body) :],
            *[""] * (row.line - row.first_line),
        ]

    def _write(self, lines: list[str], text: str) -> None:
        path = self.table.path
        is_for_excel = self._encoding == "utf-8" and self.grid.delimiter != "\t"
        if is_for_excel and not text.isascii() and self.content.isascii():
            lines[0] = f"\ufeff{lines[0]}"  # without this mark, it takes UTF-8 for a code page
        try:
            content = "".join(lines).encode(self._encoding)
        except UnicodeEncodeError as error:
            raise ScenekitError(
                f"{path} is in {self._encoding}, which cannot hold {text!r}. Choose another name, "
                "or save the table as UTF-8."
            ) from error
        with replacing(path) as file:
            file.write(content)
        self._lines = lines
        self.content = content


def _keys(rows: Iterable[Annotation]) -> Iterator[object]:
    """What each row is known by, after a spreadsheet has sorted them and added columns."""
    seen: Counter[object] = Counter()
    for row in rows:
        key = row.file, row.onset, row.offset, row.label, row.channel, row.low_hz, row.high_hz
        seen[key] += 1
        yield key, seen[key]


def _version(path: Path) -> str | None:
    try:
        return version_of(path)
    except OSError:
        return None
