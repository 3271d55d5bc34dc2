"""The cells of a table, however it was saved."""

import codecs
import csv
import gc
import json
import re
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

from scenekit.base.text import Text, read_bytes, text_of
from scenekit.errors import ScenekitError, warn
from scenekit.tables.cells import is_number
from scenekit.tables.columns import is_header

MOST_ROWS = 1_000_000
HEADER_LINES = 50  # within which the header must stand
LETTERS_AT_ONCE = 2**20
DELIMITERS = "\t;,|"
AUDACITY_TIME = r"\d+[.,]\d{6}"
VISUALISER_TIME = r"\d+\.\d{9}"

Item = TypeVar("Item")


@dataclass(slots=True)
class Row:
    first_line: int  # counted from 1
    line: int  # its last, which is another if a quoted cell holds a line break
    cells: list[str]  # as many as the header has
    band: tuple[str, str] | None = None  # from Audacity's second line


@dataclass
class Grid:
    """A table without a header is given one."""

    header: list[str]
    delimiter: str
    has_header: bool
    header_line: int = 0
    rows: Iterable[Row] = ()  # any number of times
    is_verbatim: bool = False  # as Audacity writes it, with no formula escaped


@contextmanager
def without_collecting() -> Iterator[None]:
    """Rows make no cycles, and the search for those takes a third of a long table's time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@dataclass(frozen=True)
class Again(Iterable[Item]):
    """Items that are made anew for each pass, since a long table's would fill the memory."""

    make: Callable[[], Iterator[Item]]

    def __iter__(self) -> Iterator[Item]:
        return self.make()


def read_grid(path: Path, encoding: str | None) -> Grid:
    """Its rows are not kept, but split again for each pass."""
    content = read_bytes(path)
    if content.startswith(codecs.BOM_UTF8):  # with which each letter would take two bytes
        content, encoding = content.removeprefix(codecs.BOM_UTF8), "utf-8"
    return _unread(table_text(content, path, encoding).plain, path)


def table_text(content: bytes, path: Path, encoding: str | None) -> Text:
    return text_of(content, path, encoding, guess="cp1252")


def has_header(text: str) -> bool:
    return _with_header(text.splitlines()) is not None


@without_collecting()
def grid_of(text: Text, path: Path) -> Grid:
    grid = _unread(text.plain, path)
    grid.rows = list(grid.rows)
    return grid


def _unread(text: str, path: Path) -> Grid:
    if text.count("\n") >= MOST_ROWS + HEADER_LINES:
        raise ScenekitError(f"{path} has over {MOST_ROWS:,} rows. Split it up.")
    if text.startswith('{"'):
        return _from_json(text.split("\n"), path)
    first = text.split("\n", HEADER_LINES)[:HEADER_LINES]
    skipped, grid = _with_header(first) or _without_header(first, path)
    grid.header_line = skipped
    packed = [zlib.compress(piece.encode(errors="surrogatepass"), 1) for piece in _pieces(text)]

    def lines() -> Iterator[str]:
        for piece in packed:
            yield from zlib.decompress(piece).decode(errors="surrogatepass").split("\n")

    form = replace(grid)  # so that no cycle holds the text
    grid.rows = Again(lambda: _rows(islice(lines(), skipped, None), form, path))
    return grid


def _pieces(text: str) -> Iterator[str]:
    """Each of whole lines."""
    start = 0
    while (end := text.find("\n", start + LETTERS_AT_ONCE)) >= 0:
        yield text[start:end]
        start = end + 1
    yield text[start:]


def _split(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []


def _as_row(line: str) -> tuple[str, list[str]] | None:
    """Its delimiter and its cells, if it begins with two numbers."""
    for delimiter in DELIMITERS:
        cells = _split(line, delimiter)
        if len(cells) > 2 and is_number(cells[0]) and is_number(cells[1]):
            return delimiter, cells
    return None


def _with_header(lines: list[str]) -> tuple[int, Grid] | None:
    for number, line in enumerate(lines[:HEADER_LINES]):
        for delimiter in DELIMITERS:
            cells = _split(line, delimiter)
            if is_header(cells) and not _as_row(line) and not any(map(is_number, cells[:2])):
                return number + 1, Grid(cells, delimiter, has_header=True)
    return None


def _without_header(lines: list[str], path: Path) -> tuple[int, Grid]:
    rows = (
        (number, row) for number, line in enumerate(lines[:HEADER_LINES]) if (row := _as_row(line))
    )
    first, (delimiter, cells) = next(rows, (None, ("\t", ["0.000000", "0.000000", ""])))
    if first is None:  # Audacity saves an empty file if there are no labels
        if "".join(lines).strip() and not re.match(r"\d\S*\t\S+\t", lines[0]):
            raise ScenekitError(
                f"{path} is not a table of events. Save it as text from Raven or Audacity, or as "
                "CSV with the columns onset, offset and label, in seconds."
            )
        first = 0
    for number, line in enumerate(lines[:first]):
        above = _split(line, delimiter)
        if len(above) > 1 and any(re.match(r"\s*-?\d", cell) for cell in above[:2]):
            first = number  # a bad row, which will be named
            break
        if sum(map(bool, above)) > 2 and not line.startswith("#"):
            warn(f"{path}, line {number + 1}: {line!r:.80} is taken to mean start, end and label.")
    is_verbatim = delimiter == "\t" and bool(re.fullmatch(AUDACITY_TIME, cells[0]))
    return first, Grid(_implied(cells, path), delimiter, has_header=False, is_verbatim=is_verbatim)


def _implied(cells: list[str], path: Path) -> list[str]:
    """The header of Audacity's labels, or of one of Sonic Visualiser's layers."""
    while len(cells) > 3 and not cells[-1].strip() and not is_number(cells[-2]):
        cells = cells[:-1]
    is_time = [bool(re.fullmatch(VISUALISER_TIME, cell.strip())) for cell in cells]
    if is_time[:3] == [True, False, True] and len(cells) in (4, 5):  # regions, or notes
        return ["start", "value", "duration", *["level"] * (len(cells) - 4), "label"]
    if is_time[:2] == [True, True] and len(cells) == 5 and all(map(is_number, cells[2:4])):
        return ["start", "end", "low", "high", "label"]
    if is_time[:2] == [True, False] or (any(map(str.strip, cells[3:])) and is_number(cells[2])):
        raise ScenekitError(
            f"{path} has no header, and its columns could mean several things. Add a first line "
            "that names them: start, end or duration, label, and any other word for the rest."
        )
    return ["start", "end", "label"]


def _rows(lines: Iterable[str], grid: Grid, path: Path) -> Iterator[Row]:
    """Each is held back until the next line shows whether it has a band."""
    # Raven and Audacity quote nothing, so there a quote must not swallow the rows after it.
    quoting: Any = csv.QUOTE_NONE if grid.delimiter == "\t" else csv.QUOTE_MINIMAL
    ended = (f"{line}\n" for line in lines)
    width = len(grid.header)
    reader = csv.reader(
        ended, delimiter=grid.delimiter, skipinitialspace=True, quoting=quoting, strict=True
    )
    row = None
    line = skipped = grid.header_line
    try:
        for cells in reader:
            first_line, line = line + 1, skipped + reader.line_num
            if quoting == csv.QUOTE_NONE and '"' in "".join(cells):
                cells = [_unquoted(cell) for cell in cells]
            if len(cells) == width and cells[0][:1] not in "#\\ " and cells != grid.header:
                if row:
                    yield row
                row = Row(first_line, line, cells)  # as most are, and this is quicker
                continue
            filled = [cell for cell in cells if cell.strip()]
            if not filled or cells == grid.header or _is_comment(filled):
                continue
            if filled[0] == "\\" and not grid.has_header:  # Audacity's band of the label before
                if row:
                    row.band = (filled[1], filled[2]) if len(filled) == 3 else None
                continue
            if grid.has_header and any(cell.strip() for cell in cells[width:]):
                raise csv.Error(
                    f"it has more cells than the header. Quote any that holds a {grid.delimiter!r}"
                )
            if row:
                yield row
            row = Row(first_line, line, (cells + [""] * width)[:width])
        if row:
            yield row
    except csv.Error as error:
        raise ScenekitError(f"{path}, line {skipped + reader.line_num}: {error}.") from error


def _unquoted(cell: str) -> str:
    """As a spreadsheet quotes it."""
    is_quoted = len(cell) > 1 and cell[0] == cell[-1] == '"'
    return cell[1:-1].replace('""', '"') if is_quoted else cell


def _is_comment(filled: list[str]) -> bool:
    return filled[0].startswith("# ") and sum(map(is_number, filled[1:])) < 2


def _from_json(lines: list[str], path: Path) -> Grid:
    """The events that have ended."""
    events = {}
    for number, line in enumerate(lines, 1):
        try:
            if line.strip() and "offset" in (event := dict(json.loads(line))):
                events[number] = event
        except (ValueError, TypeError) as error:
            raise ScenekitError(f"{path}, line {number}: it is no JSON object. Mend it.") from error
    header = list(
        dict.fromkeys(["onset", "offset", "label", *(k for e in events.values() for k in e)])
    )
    rows = [Row(n, n, [str(event.get(key, "")) for key in header]) for n, event in events.items()]
    return Grid(header, ",", has_header=False, rows=rows, is_verbatim=True)
