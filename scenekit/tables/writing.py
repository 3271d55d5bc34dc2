"""Rows as a table with the columns of a scan, to which a review can add its own."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from scenekit.base.text import inert, inert_path
from scenekit.events import Event
from scenekit.tables.annotations import Annotation
from scenekit.tables.cells import OTHER_NAME, Mark

COLUMNS = ("file", "onset", "offset", "kind", "label", "score", "time", "low_hz", "high_hz")
MARKS = "correct"  # the heading of the column that a review adds
NUMBERS = ("onset", "offset", "score", "low_hz", "high_hz")

Cells = dict[str, str]  # by their headings


def row_of(event: Event, file: str, channel: int | None = None) -> Annotation:
    return Annotation(
        file,
        event.onset,
        event.offset or event.onset,
        event.label,
        event.low_hz,
        event.high_hz,
        channel=channel,
        kind=event.kind,
        score=event.score,
        time=event.time,
    )


def mark_text(mark: Mark | None, true_label: str | None) -> str:
    if true_label:
        return OTHER_NAME + true_label
    return {"right": "yes", "wrong": "no", "unsure": "unsure", None: ""}[mark]


def cells_of(row: Annotation) -> Cells:
    """Those that follow a scan's own are there only if they are filled."""
    more = {
        "channel": str(row.channel or ""),
        "site": inert(row.site),
        MARKS: mark_text(row.mark, row.true_label),
    }
    return {
        "file": inert_path(row.file),
        "onset": np.format_float_positional(row.onset, min_digits=2),
        "offset": np.format_float_positional(row.offset, min_digits=2),
        "kind": row.kind,
        "label": inert(row.label),
        "score": "" if row.score is None else f"{row.score:.2f}",
        "time": row.time.isoformat(" ", "seconds") if row.time else "",
        "low_hz": "" if row.low_hz is None else f"{row.low_hz:.1f}",
        "high_hz": "" if row.high_hz is None else f"{row.high_hz:.1f}",
        **{heading: text for heading, text in more.items() if text},
    }


def table_bytes(rows: Sequence[Cells], header: Iterable[str] = COLUMNS) -> bytes:
    """Any heading that the rows have and the header lacks comes after its own."""
    headings = list(dict.fromkeys([*header, *_headings(rows)]))
    writer = csv.DictWriter(text := io.StringIO(), headings, lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().encode("utf-8-sig", "backslashreplace")


def _headings(rows: Sequence[Cells]) -> Iterator[str]:
    for headings in dict.fromkeys(map(tuple, rows)):
        yield from headings
