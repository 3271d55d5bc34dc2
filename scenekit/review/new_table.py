"""The table that a review's own scan makes: what is now found, and every row that has a mark."""

import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from scenekit.batch.output import output_file, refuse_overwriting
from scenekit.dictionary.names import is_group
from scenekit.review.misses import Spots, marked_misses
from scenekit.review.sheet import TableFile
from scenekit.tables.annotations import Annotation
from scenekit.tables.effort import Effort, write_effort
from scenekit.tables.writing import cells_of, table_bytes

Found = Mapping[str, Sequence[Annotation]]  # by each file that was heard


def renew(table: TableFile, found: Found, names: Mapping[str, str], effort: Effort) -> None:
    """In place. ``names`` has what each label is now called, and ``effort`` what was sought."""

    def kept(row: Annotation) -> Annotation | None:
        name = names.get(row.label, row.label)
        is_outdated = not row.mark and row.file in found and name in effort.sounds
        return None if is_outdated else replace(row, label=name)

    def added(rows: Sequence[Annotation]) -> list[Annotation]:
        misses = filter(None, map(kept, marked_misses(table.path)))
        return _unmarked(found, [*rows, *misses])

    effort.events = table.rewrite(kept, added, keeps_a_copy=True)
    if any(label != name for label, name in names.items()):
        effort.scanned = time.time()  # else the table is the one whose marks have taught
    write_effort(table.path, effort)


def write_beside(table: TableFile, path: Path, found: Found, effort: Effort) -> None:
    """As another table. The marks of a group that has no name stay behind."""
    table.refresh()
    rows = [row for row in table.rows if row.mark and not is_group(row.label)]
    rows += [
        replace(row, label=row.true_label, mark="right", true_label=None)
        for row in table.rows
        if row.true_label and is_group(row.label)
    ]
    rows += _unmarked(found, rows)
    rows.sort(key=lambda row: (row.file, row.onset))
    write_rows(path, rows)
    write_effort(path, replace(effort, scanned=time.time(), events=len(rows)))


def write_rows(path: Path, rows: Iterable[Annotation]) -> None:
    refuse_overwriting(path, [], "The table")
    with output_file(path) as text:
        text.write(table_bytes(list(map(cells_of, rows))).decode())


def _unmarked(found: Found, rows: Sequence[Annotation]) -> list[Annotation]:
    marked = Spots(row for row in rows if row.mark)
    return [row for own in found.values() for row in own if row not in marked]
