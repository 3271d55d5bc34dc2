"""A table under review: its rows, choosing among them, and marking them."""

import math
import os
import threading
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Literal, get_args

import numpy as np

from scenekit.audio.reading import Reading
from scenekit.base.limits import check_number
from scenekit.dictionary.names import checked_name, is_group, is_novel, spelling
from scenekit.dictionary.storage import Location
from scenekit.dictionary.takes import TakeOptions
from scenekit.errors import ScenekitError, UsageError
from scenekit.reports.counting import Choice, Marked
from scenekit.review.candidates import Candidates
from scenekit.review.catalogue import Catalogue
from scenekit.review.counting import effort_for
from scenekit.review.folder import TableFolder
from scenekit.review.marking import Teacher
from scenekit.review.rescanning import Seeker
from scenekit.review.sheet import TableFile
from scenekit.tables.cells import Mark

Order = Literal["telling", "best", "worst", "table"]


@dataclass(frozen=True, kw_only=True)
class Detection:
    """One row of a table under review. Times are seconds from the start of its file."""

    row: int  # counted from 0
    file: str  # as the table has it
    onset: float
    offset: float
    label: str
    low_hz: float | None
    high_hz: float | None
    channel: int | None
    time: datetime | None
    score: float  # the latest
    table_score: float  # the scan's
    mark: Mark | None
    true_label: str | None  # what a row that is marked wrong really is
    is_near_miss: bool = False  # so that it is in the table only once it is confirmed


class Detections:
    def __init__(
        self,
        table: str | os.PathLike[str],
        *,
        dictionary: Location = None,
        track: int | None = None,
        time_expansion: float | None = None,
        label_column: str | None = None,
        encoding: str | None = None,
        recordings: Iterable[str | os.PathLike[str]] = (),
    ) -> None:
        path = Path(table)
        self._file = (TableFolder if path.is_dir() else TableFile)(path, label_column, encoding)
        self._reading = TakeOptions(track=track, expansion=time_expansion)
        effort, homes = effort_for(self._file.table, recordings, self._reading)
        self._rows = Candidates(self._file, self._stated_start, effort, homes)
        self._catalogue = Catalogue(self._rows.census, self._reading)
        self._dictionary = dictionary
        self._teacher = Teacher(Path(table), dictionary, self._reading, self.recording)
        self._seeker: Seeker | None = None
        self._teaching = threading.RLock()

    def __len__(self) -> int:
        return len(self._file.rows)

    @property
    def sounds(self) -> list[str]:
        """The labels that the table has, in order."""
        return sorted(set(self._rows.scores.labels.tolist()))

    @property
    def is_survey(self) -> bool:
        """Whether ``survey`` wrote the table, so that its labels are groups."""
        is_unsought = self._rows.effort is not None and not self._rows.effort.sounds
        return any(
            is_group(row.label) or (is_unsought and row.kind == "known") for row in self._file.rows
        )

    @property
    def unheard(self) -> list[str]:
        """The recordings in which some sound was not sought, as they were missing at a scan."""
        return self._rows.census.unheard

    def neighbours(self) -> list[Path | str]:
        """The table's recordings, and the others in their folders."""
        return self._catalogue.neighbours()

    def detection(self, row: int) -> Detection:
        """What a row holds.

        Args:
            row: Its number, counted from 0.
        """
        check_number("The row", row, 0, len(self._rows) - 1, whole=True)
        read = self._rows[row]
        time = self._rows.census.time_of(read)
        return Detection(
            row=row,
            file=read.file,
            onset=read.onset,
            offset=read.offset,
            label=read.label,
            low_hz=read.low_hz,
            high_hz=read.high_hz,
            channel=read.channel,
            time=time if isinstance(time, datetime) else None,
            score=float(self._rows.scores.latest[row]),
            table_score=float(self._rows.scores.scanned[row]),
            mark=read.mark,
            true_label=read.true_label,
            is_near_miss=row >= len(self),
        )

    def recording(self, file: str) -> Path | str:
        """The path or URL of one of the table's files.

        Args:
            file: As the table has it.
        """
        return self._catalogue.place(file)

    def name_now(self, label: str) -> str:
        """What the dictionary calls one of the table's sounds, after any renaming.

        Args:
            label: As the table has it.
        """
        return self._teacher.names([label], self._file.scanned)[label]

    def select(
        self,
        *,
        sound: str | None = None,
        scores: tuple[float, float] = (0, 1),
        file: str = "",
        days: tuple[str, str] = ("", ""),
        mark: Marked | None = None,
        order: Order = "telling",
        near_misses: bool | None = False,
    ) -> list[int]:
        """The numbers of the rows that meet every condition.

        Args:
            sound: Their label, in any letter case.
            scores: The least and the greatest, of the scores that the table has.
            file: A part of their file's path.
            days: The first and the last, as in ``2026-05-01``. Either may be empty.
            mark: Their mark, or ``"none"``, or ``"confirmed"`` for right and renamed ones.
            order: ``"telling"`` begins with the rows whose marks would teach the most: those
                nearest to their sound's threshold, a sound at a time by turns.
            near_misses: True for only those, and None for those too. A confirmed one is also a
                row of the table.
        """
        if order not in get_args(Order):
            raise UsageError(f"There is no order {order!r}. Choose from {get_args(Order)}.")
        now = self._rows.snapshot()
        latest, marks, every = now.latest, now.marks, now.rows
        meets = ((scores[0] or -math.inf) <= now.scanned) & (now.scanned <= scores[1])
        if near_misses is not None:
            meets &= now.is_near if near_misses else now.is_listed
        if sound is not None:
            wanted = spelling(sound).casefold()
            alike = [label for label in self.sounds if spelling(label).casefold() == wanted]
            meets &= np.isin(now.labels, np.array(alike, object))
        if mark is not None:
            meets &= (marks != "none") if mark == "confirmed" else (marks == mark)
        rows = np.flatnonzero(meets)
        choice = Choice(file=file, days=days, mark=mark)
        if mark == "confirmed":
            rows = rows[[choice.has_mark(every[n]) for n in rows.tolist()]]
        if file or any(days):
            cells = now.census.cells
            rows = rows[[choice.covers(every[n].file, cells[n]) for n in rows.tolist()]]
        if order == "telling":
            rows = self._rows.scores.most_telling(rows)
        elif order != "table":
            rows = rows[np.argsort(latest[rows] * (-1 if order == "best" else 1), kind="stable")]
        return list(rows.tolist())

    def mark(self, row: int, mark: Mark | None, *, name: str | None = None) -> None:
        """Mark a row, and save the table. ``teach`` brings the dictionary up to date.

        Args:
            row: Its number.
            mark: ``"right"``, ``"wrong"``, ``"unsure"``, or None to undo any.
            name: What a wrong row really is.
        """
        if mark not in (None, *get_args(Mark)):
            raise UsageError(f"{mark!r} is not a mark. Choose from {get_args(Mark)}.")
        label = self.detection(row).label
        if name is not None:
            name = checked_name(name, [sound for sound in self.sounds if not is_novel(sound)])
            mark, name = ("right", None) if name == label else ("wrong", name)
        self._rows.mark(row, mark, name)

    def _stated_start(self, file: str) -> datetime | None:
        with suppress(ScenekitError), Reading().open(self.recording(file)) as source:
            return source.began
        return None
