"""All the rows that a review offers: the table's, and after them its near misses."""

import threading
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from datetime import datetime
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scenekit.base.arrays import Floats, Mask
from scenekit.dictionary.names import is_group
from scenekit.reports.census import Census
from scenekit.review.misses import Misses
from scenekit.review.rescoring import Scores
from scenekit.review.sheet import TableFile
from scenekit.tables.annotations import Annotation, is_confirmed
from scenekit.tables.cells import Mark
from scenekit.tables.effort import Effort

spot = attrgetter("file", "onset", "offset", "channel", "low_hz")  # what no mark or label changes


class Snapshot(NamedTuple):
    """Each array has an entry for each row."""

    rows: list[Annotation]
    census: Census
    labels: NDArray[np.object_]
    marks: NDArray[np.object_]
    scanned: Floats
    latest: Floats
    is_near: Mask
    is_listed: Mask  # in the table


class Candidates:
    """Any thread may use it. The other arguments are as for a ``Census``."""

    def __init__(
        self,
        file: TableFile,
        start_of: Callable[[str], datetime | None],
        effort: Effort | None,
        homes: Mapping[str, str],
    ) -> None:
        self._homes = homes
        self._file = file
        self._misses = Misses(file)
        self._start_of = start_of
        self._lock = threading.Lock()  # held while rows are added, or given other labels
        self.effort = effort
        self.scores = Scores(self._rows())
        self.census = self._census()

    def __len__(self) -> int:
        with self._lock:
            return len(self.scores.latest)

    def __getitem__(self, number: int) -> Annotation:
        own = len(self._file.rows)
        return self._file.rows[number] if number < own else self._misses.rows[number - own]

    def snapshot(self) -> Snapshot:
        """With any marks that were made elsewhere."""
        self._file.refresh()
        with self._lock:
            misses, scores, own = self._misses.rows, self.scores, len(self._file.rows)
            return Snapshot(
                self._rows(),
                self.census,
                scores.labels,
                np.r_[self._file.marks, np.array([row.mark or "none" for row in misses], object)],
                scores.scanned,
                scores.latest,
                np.arange(own + len(misses)) >= own,
                np.r_[np.ones(own, bool), np.fromiter(map(is_confirmed, misses), bool)],
            )

    def mark(self, number: int, mark: Mark | None, true_label: str | None) -> None:
        if number < len(self._file.rows):
            self._file.mark(number, mark, true_label)
        else:
            self._misses.mark(number - len(self._file.rows), mark, true_label)

    def offer(self, rows: list[Annotation]) -> None:
        """Those that are new become near misses."""
        with self._lock:
            if fresh := self._misses.offer(rows):
                self.scores.extend(fresh)
                self.census = self._census()

    def relabel(self, old: str, new: str, only: Collection[Annotation] | None = None) -> None:
        """Unless ``only`` some rows change, so do the marks that give the old label as a name."""

        def changed(row: Annotation) -> Annotation:
            if only is None and row.true_label == old and not is_group(new):
                return replace(row, true_label=new)
            is_due = row.label == old and (only is None or spot(row) in spots)
            return replace(row, label=new) if is_due else row

        spots = set(map(spot, only or ()))
        with self._lock:
            self._file.rewrite(changed)
            self.scores = Scores(self._rows())
            self.census = self._census()

    def _rows(self) -> list[Annotation]:
        return [*self._file.rows, *self._misses.rows]

    def _census(self) -> Census:
        return Census(
            replace(self._file.table, rows=self._rows()), self.effort, self._start_of, self._homes
        )
