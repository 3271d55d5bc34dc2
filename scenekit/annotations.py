"""Tables of events as people save them: from Raven, Audacity, a spreadsheet, or ``scan``."""

import csv
import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

from scenekit.audio.places import Place, place_of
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
}  # fmt: skip


@dataclass(frozen=True)
class Annotation:
    file: str  # as the table has it, or empty
    onset: float
    offset: float
    label: str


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
    comma_is_point = not any(re.fullmatch(r"[\d,]*\d\.\d+", time) for time in times)
    found, unlabelled = dict[Annotation, None](), 0
    for number, cells in rows:
        try:
            found[row := _annotation(cells, comma_is_point)] = None
        except ValueError as error:
            raise ScenekitError(f"{path}, line {number}: {error}") from error
        unlabelled += not row.label
    if unlabelled:
        warn(f"{path}: {unlabelled} of {len(rows)} rows have no label, and are left out.")
    return [row for row in found if row.label]


def by_recording(
    rows: Sequence[Annotation], table: Path, recordings: Sequence[Place]
) -> dict[Place, list[Annotation]]:
    """The rows of each recording. If none is given, they are sought where the table says."""
    named: dict[str, list[Place]] = {}
    for place in recordings:
        for name in {_parts(str(place))[-1], _parts(str(place))[-1].rpartition(".")[0]}:
            named.setdefault(name, []).append(place)
    grouped: dict[Place, list[Annotation]] = {place: [] for place in recordings}
    homes = {file: _home(file, table, recordings, named) for file in {row.file: 0 for row in rows}}
    for row in rows:
        if home := homes[row.file]:
            grouped.setdefault(home, []).append(row)
    if missing := [file for file, home in homes.items() if home is None]:
        if len(missing) == len(homes) or not recordings:
            raise ScenekitError(
                f"{table} names {missing[0]}, which was not found. Give the recordings, or their "
                "folder, after the table."
            )
        warn(f"{table} names {len(missing)} recordings that were not given, such as {missing[0]}.")
    return grouped


def side_by_side(
    true: Sequence[Annotation], found: Sequence[Annotation]
) -> list[tuple[list[Annotation], list[Annotation]]]:
    """The rows of two tables for each recording, matched by as much of the paths as both have."""
    paths = [{_parts(row.file) for row in rows} for rows in (true, found)]
    depth = min((len(path) for side in paths for path in side), default=1)
    while depth > 1 and all(len({p[1 - depth :] for p in side}) == len(side) for side in paths):
        depth -= 1
    is_nameless = {("",)} in paths
    if is_nameless and max(map(len, paths)) > 1:
        raise ScenekitError("One table has several recordings, and the other names none. Add that.")
    pairs: dict[tuple[str, ...], tuple[list[Annotation], list[Annotation]]] = {}
    for side, rows in enumerate((true, found)):
        for row in rows:
            pairs.setdefault(() if is_nameless else _parts(row.file)[-depth:], ([], []))[
                side
            ].append(row)
    return list(pairs.values())


def _home(
    file: str, table: Path, recordings: Sequence[Place], named: dict[str, list[Place]]
) -> Place | None:
    if not file:
        if len(recordings) != 1:
            raise ScenekitError(f"{table} does not say which recording it is of. Give exactly one.")
        return recordings[0]
    if not recordings:
        if isinstance(place := place_of(file), str):
            return place
        tries = (table.parent / file, place, table.parent / PureWindowsPath(file).name)
        return next((path for path in tries if path.is_file()), None)
    matches, parts = named.get(_parts(file)[-1], []), _parts(file)
    for depth in range(2, len(parts) + 1):  # recorders give many files one name
        if len(matches) > 1:
            matches = [m for m in matches if _parts(str(m))[-depth:] == parts[-depth:]] or matches
    if len(matches) > 1:
        raise ScenekitError(
            f"{table} names {file}, which could be {matches[0]} or {matches[1]}. Give only one."
        )
    return matches[0] if matches else None


def _parts(path: str) -> tuple[str, ...]:
    return PureWindowsPath(unicodedata.normalize("NFC", path).casefold()).parts or ("",)


def _key(heading: str) -> str:
    heading = re.sub(
        r"[(\[](s|secs?|seconds)[)\]]|[ _](s|secs?|seconds)$", "", heading.casefold().strip()
    )
    return re.sub(r"[\W_]", "", heading)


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
    reader = csv.reader(lines[skipped:], delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            number, filled = skipped + reader.line_num, [cell for cell in cells if cell.strip()]
            if not filled or cells == header or filled[0] == "\\" or filled[0].startswith("# "):
                continue  # Audacity gives a label's frequencies on a line of their own
            if any(cell.strip() for cell in cells[len(header) or len(cells) :]):
                raise csv.Error(
                    f"it has more cells than the header. Quote any that holds a {delimiter!r}"
                )
            cells += [""] * (max(columns.values()) + 1)
            yield number, {role: cells[column].strip() for role, column in columns.items()}
    except csv.Error as error:
        raise ScenekitError(f"{path}, line {skipped + reader.line_num}: {error}.") from error


def _annotation(cells: dict[str, str], comma_is_point: bool) -> Annotation:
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
    return Annotation(cells.get("file", ""), start, round(start + length, 9), label)


def seconds_of(text: str, comma_is_point: bool) -> float:
    number = re.sub(r"[\s']|s$", "", text)
    if comma_is_point or re.search(r",(\d{0,2}|\d{4,})$", number):
        number = number.replace(".", "").replace(",", ".") if "," in number else number
    try:
        parts = [float(part) for part in number.replace(",", "").split(":")]
    except ValueError:
        parts = []
    if not 0 < len(parts) <= 3 or not all(0 <= part < math.inf for part in parts):
        raise ValueError(f"{text!r} is not a time. Give seconds from the start, or h:mm:ss.")
    return sum(part * 60**place for place, part in enumerate(reversed(parts)))
