"""Going through a scan's table. Marking, teaching, scoring and counting each have a module."""

import math
import os
import threading
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Literal, get_args

import numpy as np

from scenekit import engine
from scenekit.api.marking import Teacher
from scenekit.audio.reading import Reading
from scenekit.audio.suffixes import is_recording
from scenekit.base.limits import check_number
from scenekit.batch.rescoring import Scores
from scenekit.dictionary.names import checked_name, is_novel
from scenekit.dictionary.storage import Location
from scenekit.dictionary.takes import Lesson
from scenekit.errors import ScenekitError, UsageError, collecting_warnings, warn
from scenekit.tables import counting, precision
from scenekit.tables.cells import Mark
from scenekit.tables.census import Census
from scenekit.tables.counting import Choice, Marked, Sample, Tally
from scenekit.tables.effort import read_effort
from scenekit.tables.groupings import Grouping
from scenekit.tables.pairing import Finder
from scenekit.tables.sheet import TableFile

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


class Review:
    """A table of detections, to be marked right or wrong. Any thread may use it.

    Args:
        table: A CSV or Raven table, such as ``scan`` writes. Marks go into its column ``correct``.
        dictionary: The one that ``teach`` changes. By default, the user's own.
        track: As it was given to ``scan``.
        time_expansion: Likewise.
        label_column: The heading of the labels, if it is unusual.
        encoding: The table's code page, if it is not Unicode.
    """

    def __init__(
        self,
        table: str | os.PathLike[str],
        *,
        dictionary: Location = None,
        track: int | None = None,
        time_expansion: float | None = None,
        label_column: str | None = None,
        encoding: str | None = None,
    ) -> None:
        self._file = TableFile(Path(table), label_column, encoding)
        self._census = Census(self._file.table, read_effort(Path(table)), self._stated_start)
        self._reading = Lesson(track=track, expansion=time_expansion)
        self._finder = Finder(Path(table))
        self._teacher = Teacher(Path(table), dictionary, self._reading, self.recording)
        self._scores = Scores(self._file.table.rows)
        self._teaching = threading.Lock()

    def __len__(self) -> int:
        return len(self._file.rows)

    @cached_property
    def sounds(self) -> list[str]:
        """The labels that the table has, in order."""
        return sorted({row.label for row in self._file.rows})

    def neighbours(self) -> list[Path | str]:
        """The table's recordings, and the others in their folders."""
        places = [place for file in self._named if (place := self._finder.recording(file))]
        folders = {place.parent for place in places if isinstance(place, Path)}
        near = (path for folder in folders for path in folder.iterdir() if path.is_file())
        shown = (path for path in near if is_recording(path.name) and not path.name.startswith("."))
        return sorted({*places, *shown}, key=str)

    def detection(self, row: int) -> Detection:
        """What a row holds.

        Args:
            row: Its number, counted from 0.
        """
        check_number("The row", row, 0, len(self) - 1, whole=True)
        read = self._file.rows[row]
        time = self._census.time_of(read)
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
            score=float(self._scores.latest[row]),
            table_score=float(self._scores.scanned[row]),
            mark=read.mark,
            true_label=read.true_label,
        )

    def recording(self, file: str) -> Path | str:
        """The path or URL of one of the table's files.

        Args:
            file: As the table has it.
        """
        if not (place := file in self._named and self._finder.recording(file)):
            raise ScenekitError(
                f"{self._file.path} names {file}, which was not found. Start the review in the "
                "folder in which the scan ran."
            )
        return place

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
    ) -> list[int]:
        """The numbers of the rows that meet every condition.

        Args:
            sound: Their label.
            scores: The least and the greatest.
            file: A part of their file's path.
            days: The first and the last, as in ``2026-05-01``. Either may be empty.
            mark: Their mark, or ``"none"``, or ``"confirmed"`` for right and renamed ones.
            order: ``"telling"`` begins with the rows whose marks would teach the most: those
                nearest to their sound's threshold, a sound at a time by turns.
        """
        if order not in get_args(Order):
            raise UsageError(f"There is no order {order!r}. Choose from {get_args(Order)}.")
        self._file.refresh()
        latest, marks = self._scores.latest, self._file.marks
        meets = (scores[0] <= latest) & (latest <= scores[1])
        if sound is not None:
            meets &= self._scores.labels == sound
        if mark is not None:
            meets &= (marks != "none") if mark == "confirmed" else (marks == mark)
        rows = np.flatnonzero(meets)
        choice, every = Choice(file=file, days=days, mark=mark), self._file.rows
        if mark == "confirmed":
            rows = rows[[choice.has_mark(every[n]) for n in rows.tolist()]]
        if file or any(days):
            cells = self._census.cells
            rows = rows[[choice.covers(every[n].file, cells[n]) for n in rows.tolist()]]
        if order == "telling":
            rows = self._scores.most_telling(rows)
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
        self._file.mark(row, mark, name)

    def teach(self) -> list[str]:
        """Learn from the marks that the dictionary lacks, and return any warnings.

        Right rows become takes and wrong ones counter-examples. What a mark taught before it was
        changed or undone goes.
        """
        with self._teaching, collecting_warnings() as warnings:
            self._file.refresh()
            rows, scanned = list(self._file.rows), self._file.scanned
            fresh = set(self._file.marked_here)
            if self._file.takes_marks and self._teacher.teach(rows, scanned, fresh):
                names = self._teacher.names(self.sounds, scanned)
                self._scores.outdate(engine.prepare(self._teacher.known), names)
        return list(dict.fromkeys(warnings))

    def rescore(self, most: int | None = None) -> int:
        """Score unmarked rows with what has been taught, and return how many are still to do.

        The table keeps the scan's scores.

        Args:
            most: The number of rows to do now. The most telling come first. By default, all.
        """
        return self._scores.renew(self._file.marks == "none", most, self.recording, self._reading)

    def precision(self, sound: str) -> list[tuple[float, float, float]]:
        """For each score in the table: that, the precision from there up, and its sensitivity.

        The list is empty until five of the sound's rows are marked right or wrong.

        Args:
            sound: The rows' label.
        """
        own, marks, scores = self._scores.labels == sound, self._file.marks, self._scores.scanned
        judged = own & ((marks == "right") | (marks == "wrong"))
        if judged.sum() < precision.FEWEST_MARKS:
            return []
        levels, shares = precision.precisions(scores[own], scores[judged], marks[judged] == "right")
        return [
            (level, round(share, 3), engine.sensitivity_for(level - 0.005))  # as it was rounded
            for level, share in zip(levels.tolist(), shares.tolist(), strict=True)
        ]

    def counts(
        self,
        by: Sequence[Grouping] = ("sound",),
        *,
        rows: Iterable[int] | None = None,
        unknown: bool = False,
    ) -> dict[tuple[str, ...], int]:
        """How many calls there are of each kind, as ``tally`` counts them.

        Args:
            by: What tells the kinds apart.
            rows: The rows to count, as ``select`` gives them. By default all, and then a site,
                day or hour that was recorded and heard nothing has a zero.
            unknown: Whether unknown sounds count as calls.
        """
        sample = self._sample(Choice(unknown=unknown), by, rows)
        for note in sample.doubts:
            warn(note)
        return sample.counts(by, zeros=rows is None)

    def tally(
        self,
        by: Sequence[Grouping] = ("sound",),
        *,
        sound: str | None = None,
        scores: tuple[float, float] = (0, math.inf),
        file: str = "",
        days: tuple[str, str] = ("", ""),
        mark: Marked | None = None,
        unknown: bool = False,
    ) -> Tally:
        """The calls of each kind, with the hours recorded and the calls an hour.

        A row that is marked wrong is left out, or counts under its true name.

        Args:
            by: What tells the kinds apart: ``"sound"``, ``"site"``, ``"day"``, ``"hour"``.
            sound: The only one to count.
            scores: As for ``select``.
            file: Likewise.
            days: Likewise.
            mark: Likewise.
            unknown: Whether unknown sounds count as calls.
        """
        choice = Choice(
            sound=sound, scores=scores, file=file, days=days, mark=mark, unknown=unknown
        )
        return counting.tally(self._census, self._sample(choice, by), by)

    def detection_history(
        self, sound: str, *, scores: tuple[float, float] = (0, math.inf), mark: Marked | None = None
    ) -> Tally:
        """Whether a sound was heard at each site on each day, for R's unmarked.

        Args:
            sound: Its name.
            scores: As for ``select``.
            mark: Likewise.
        """
        sample = self._sample(Choice(sound=sound, scores=scores, mark=mark), ("site", "day"))
        return counting.detection_history(self._census, sample)

    def _sample(
        self, choice: Choice, by: Sequence[Grouping], only: Iterable[int] | None = None
    ) -> Sample:
        self._file.refresh()
        rows = list(self._file.rows)
        for number in np.flatnonzero(self._scores.latest != self._scores.scanned).tolist():
            rows[number] = replace(rows[number], score=self._scores.latest[number])
        sample = counting.sampled(self._census, rows, choice, by, only)
        if self._file.has_other_rows:
            sample.doubts.append(
                f"{self._file.path} has other rows now. Open it again to count them."
            )
        return sample

    @cached_property
    def _named(self) -> set[str]:
        return set(self._file.table.files)

    def _stated_start(self, file: str) -> datetime | None:
        with suppress(ScenekitError), Reading().open(self.recording(file)) as source:
            return source.began
        return None
