"""Near misses: what lies under a sound's threshold, and is offered to a reviewer all the same.

One that is confirmed goes into the table. Any other mark is kept in a file beside it.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from scenekit.base.atomic import replacing
from scenekit.base.locks import locked
from scenekit.errors import ScenekitError, cause, remedy
from scenekit.review.sheet import TableFile
from scenekit.tables.annotations import Annotation, is_confirmed, read_table
from scenekit.tables.cells import Mark
from scenekit.tables.writing import cells_of, table_bytes

SHARED = 0.3  # of the shorter one's length: two rows that share more are one call


class Spots:
    """Where some rows lie, to tell whether another is one of them."""

    def __init__(self, rows: Iterable[Annotation]) -> None:
        spans = defaultdict(list)
        for row in rows:
            for label in {row.label, row.true_label or row.label}:
                spans[row.file, label].append((row.onset, row.offset))
        self._spans = {key: np.transpose(own) for key, own in spans.items()}

    def __contains__(self, row: Annotation) -> bool:
        onsets, offsets = self._spans.get((row.file, row.label), np.zeros((2, 0)))
        shared = np.minimum(offsets, row.offset) - np.maximum(onsets, row.onset)
        return bool((shared > SHARED * np.minimum(offsets - onsets, row.offset - row.onset)).any())


def misses_path(table: Path) -> Path:
    table = table.resolve()
    return table.with_name(f"{table.name}.misses")


def marked_misses(table: Path) -> list[Annotation]:
    path = misses_path(table)
    return read_table(path).rows if path.exists() else []


class Misses:
    """Those of one table. ``rows`` only grows, and each has a line below 0."""

    def __init__(self, table: TableFile) -> None:
        self.rows: list[Annotation] = []
        self._table = table
        self.offer(marked_misses(table.path))

    def offer(self, rows: list[Annotation]) -> list[Annotation]:
        """Take up those that are new, and give them."""
        known = Spots([*self._table.rows, *self.rows] if rows else [])
        fresh = [row for row in rows if row not in known]
        fresh = [replace(row, line=-n) for n, row in enumerate(fresh, len(self.rows) + 1)]
        self.rows += fresh
        return fresh

    def mark(self, number: int, mark: Mark | None, true_label: str | None) -> None:
        """The new mark is written before the old one goes."""
        old = self.rows[number]
        new = replace(old, mark=mark, true_label=true_label)
        if is_confirmed(new):
            self._table.host(new, is_wanted=True)
        self._keep(new, is_wanted=bool(mark) and not is_confirmed(new))
        if is_confirmed(old) and not is_confirmed(new):
            self._table.host(new, is_wanted=False)
        self.rows[number] = new

    def _keep(self, row: Annotation, *, is_wanted: bool) -> None:
        path = misses_path(self._table.path)
        if not (is_wanted or path.exists()):
            return
        try:
            with locked(self._table.path):
                bare = replace(row, mark=None, true_label=None)
                others = marked_misses(self._table.path)
                rows = [r for r in others if replace(r, mark=None, true_label=None) != bare]
                with replacing(path) as file:
                    file.write(table_bytes([cells_of(r) for r in rows + [row] * is_wanted]))
        except OSError as error:
            raise ScenekitError(
                f"{path} cannot be written: {cause(error)}. {remedy(error)}, and mark it again."
            ) from error
