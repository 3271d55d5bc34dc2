"""Tables of events as people save them: from Raven, Audacity, a spreadsheet, or ``scan``."""

import csv
import math
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from scenekit.errors import ScenekitError, warn
from scenekit.text import read_text

MOST_ROWS = 1_000_000
HEADER_LINES = 50  # within which the header must stand
HEADINGS = {  # in lower case, without units or punctuation; the first that a table has is used
    "start": ("begintime", "onset", "start", "starttime", "begin", "from", "onsets", "starts"),
    "end": ("endtime", "offset", "end", "stop", "stoptime", "to", "offsets", "ends"),
    "length": ("duration", "deltatime", "length"),
    "within": ("fileoffset",),
    "label": (
        "label", "annotation", "species", "commonname", "sound", "class", "eventlabel", "event",
        "calltype", "name", "tag", "tags", "type",
    ),
    "file": ("beginpath", "beginfile", "file", "filename", "path", "filepath", "recording"),
    "low": ("lowfreq", "low", "lowfrequency", "minfreq", "freqlow", "fmin", "bottomfreq"),
    "high": ("highfreq", "high", "highfrequency", "maxfreq", "freqhigh", "fmax", "topfreq"),
}  # fmt: skip


@dataclass(frozen=True)
class Annotation:
    file: str  # as the table has it, or empty
    onset: float
    offset: float
    label: str
    low_hz: float | None = None
    high_hz: float | None = None


def read_table(
    path: Path, *, label_column: str | None = None, encoding: str | None = None
) -> list[Annotation]:
    """Each labelled row once. Raven has every selection twice, for two views."""
    lines = read_text(path, encoding, guess="cp1252").split("\n")
    if len(lines) > MOST_ROWS + HEADER_LINES:
        raise ScenekitError(f"{path} has over {MOST_ROWS:,} rows. Split it up.")
    skipped, delimiter, header = _layout(lines, path)
    columns = _columns(header, label_column, path) if header else {"start": 0, "end": 1, "label": 2}
    rows = list(_rows(lines, skipped, delimiter, header, columns, path))
    times = [cells[key] for _, cells in rows for key in cells if key not in ("label", "file")]
    units = [_unit(header[columns[edge]]) if edge in columns else 1 for edge in ("low", "high")]
    comma_is_point = not any(re.fullmatch(r"[\d,]*\d\.\d+", time) for time in times)
    found, unlabelled = dict[Annotation, None](), 0
    for number, cells in rows:
        try:
            found[row := _annotation(cells, comma_is_point, units)] = None
        except ValueError as error:
            raise ScenekitError(f"{path}, line {number}: {error}") from error
        unlabelled += not row.label
    if unlabelled:
        warn(f"{path}: {unlabelled} of {len(rows)} rows have no label, and are left out.")
    return [row for row in found if row.label]


def _key(heading: str) -> str:
    heading = unicodedata.normalize("NFKC", heading).casefold().strip()
    units = "(s|secs?|seconds|k?hz)"
    return re.sub(rf"[(\[]{units}[)\]]|[ _]{units}$|[\W_]", "", heading)


def _unit(heading: str) -> float:
    """In Hz. warbleR's columns have none in their names, and are in kHz."""
    is_warbler = _key(heading) in ("bottomfreq", "topfreq") and "hz" not in heading.casefold()
    return 1000 if is_warbler or "khz" in heading.casefold() else 1


def _split(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []


def _layout(lines: list[str], path: Path) -> tuple[int, str, list[str]]:
    """How many lines precede the rows, what parts the cells, and the header, if there is one."""
    for has_header in (True, False):
        for number, line in enumerate(lines[:HEADER_LINES]):
            for delimiter in "\t;,|":
                cells = _split(line, delimiter)
                if has_header and set(map(_key, cells)) & set(HEADINGS["start"]) and len(cells) > 1:
                    return number + 1, delimiter, cells
                times = [re.fullmatch(r"[\d.,:]+", cell.strip()) for cell in cells[:2]]
                if not has_header and len(cells) > 2 and all(times):
                    return number, delimiter, []
    if not "".join(lines).strip():  # as Audacity saves no labels
        return 0, "\t", []
    raise ScenekitError(
        f"{path} is not a table of events. Save it as text from Raven or Audacity, or as CSV with "
        "the columns onset, offset and label, in seconds."
    )


def _columns(header: list[str], label_column: str | None, path: Path) -> dict[str, int]:
    keys = [_key(cell) for cell in header]
    headings = HEADINGS | ({"label": (_key(label_column),)} if label_column else {})
    found = {role: [keys.index(n) for n in names if n in keys] for role, names in headings.items()}
    columns = {role: places[0] for role, places in found.items() if places}
    if not {"low", "high"} <= set(columns):  # Raven's "Max Freq" alone is the loudest one
        columns = {role: place for role, place in columns.items() if role not in ("low", "high")}
    if "end" in columns:
        columns.pop("length", None)
    for is_there, what, advice in (
        ("label" in columns, label_column or "label", "Name it with --label-column."),
        ("end" in columns or "length" in columns, "end time", "Call it offset, in seconds."),
    ):
        if not is_there:
            raise ScenekitError(f"{path} has no {what} column among {', '.join(header)}. {advice}")
    return columns


def _rows(
    lines: list[str],
    skipped: int,
    delimiter: str,
    header: list[str],
    columns: dict[str, int],
    path: Path,
) -> Iterator[tuple[int, dict[str, str]]]:
    # Raven and Audacity quote nothing, so there a quote must not swallow the rows after it.
    quoting: Any = csv.QUOTE_NONE if delimiter == "\t" else csv.QUOTE_MINIMAL
    ended = (f"{line}\n" for line in lines[skipped:])
    reader = csv.reader(
        ended, delimiter=delimiter, skipinitialspace=True, quoting=quoting, strict=True
    )
    row: dict[str, str] = {}
    try:
        for cells in ([re.sub(r'^"(.*)"$', r"\1", cell) for cell in line] for line in reader):
            number, filled = skipped + reader.line_num, [cell for cell in cells if cell.strip()]
            if filled[:1] == ["\\"] and len(filled) == 3:  # Audacity's band of the label before
                row["low"], row["high"] = filled[1:]
            if not filled or cells == header or filled[0] == "\\" or filled[0].startswith("# "):
                continue
            if any(cell.strip() for cell in cells[len(header) or len(cells) :]):
                raise csv.Error(
                    f"it has more cells than the header. Quote any that holds a {delimiter!r}"
                )
            cells += [""] * (max(columns.values()) + 1)
            row = {role: cells[column].strip() for role, column in columns.items()}
            yield number, row
    except csv.Error as error:
        raise ScenekitError(f"{path}, line {skipped + reader.line_num}: {error}.") from error


def _annotation(cells: dict[str, str], comma_is_point: bool, units: list[float]) -> Annotation:
    start = seconds_of(cells["start"], comma_is_point)
    last = "end" if "end" in cells else "length"
    length = seconds_of(cells[last], comma_is_point) - start * (last == "end")
    if length < 0:
        raise ValueError(
            f"it ends at {cells['end']}, before it starts at {cells['start']}. Swap them."
        )
    if cells.get("within"):  # Raven counts its times across all the files of a table
        start = seconds_of(cells["within"], comma_is_point)
    label = re.sub(r"^'(?=[=+@-])", "", unicodedata.normalize("NFC", cells["label"]))
    label = re.sub(r"[\t\n]+", " ", label)
    edges = (_hertz(cells.get(edge, ""), comma_is_point) for edge in ("low", "high"))
    low, high = (edge and round(edge * unit, 6) for edge, unit in zip(edges, units, strict=True))
    if low is not None and high and low > high:
        raise ValueError(f"its low frequency, {low:g} Hz, is above its high one. Swap them.")
    band = (low or 0, high) if high and high != low else (low, math.inf) if low and not high else ()
    return Annotation(cells.get("file", ""), start, round(start + length, 9), label, *band)


def _hertz(text: str, comma_is_point: bool) -> float | None:
    """None for an edge that is not set, which Audacity writes as -1."""
    if text.casefold() in ("", "na", "nan", "none", "null") or text.startswith("-1"):
        return None
    try:
        return seconds_of(text, comma_is_point)
    except ValueError:
        raise ValueError(f"{text!r} is not a frequency. Give a number, or nothing.") from None


def seconds_of(text: str, comma_is_point: bool) -> float:
    number = re.sub(r"[\s']|s$", "", unicodedata.normalize("NFKC", text))
    if comma_is_point or re.search(r",(\d{0,2}|\d{4,})$", number):
        number = number.replace(".", "").replace(",", ".") if "," in number else number
    try:
        parts = [float(part) for part in number.replace(",", "").split(":")]
    except ValueError:
        parts = []
    if not 0 < len(parts) <= 3 or not all(0 <= part < math.inf for part in parts):
        raise ValueError(f"{text!r} is not a time. Give seconds from the start, or h:mm:ss.")
    return sum(part * 60**place for place, part in enumerate(reversed(parts)))
