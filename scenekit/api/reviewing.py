"""Going through a scan's table. Marking, teaching, scoring and counting each have a module."""

import math
import os
import threading
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Literal, get_args

import numpy as np

from scenekit import engine
from scenekit.api.marking import Teacher
from scenekit.api.naming import dropped_or_back, teach_group
from scenekit.api.renewing import renew, write_beside, write_rows
from scenekit.audio.reading import Reading
from scenekit.base.arrays import Floats
from scenekit.base.limits import check_number
from scenekit.batch.candidates import Candidates
from scenekit.batch.holdings import Holdings
from scenekit.batch.job import Job
from scenekit.batch.rescanning import Seeker, rescanned
from scenekit.dictionary import storage
from scenekit.dictionary.contents import Dictionary
from scenekit.dictionary.names import checked_name, is_group, is_novel
from scenekit.dictionary.storage import Location
from scenekit.dictionary.takes import Lesson
from scenekit.errors import ScenekitError, UsageError, collecting_warnings, warn
from scenekit.events import Event
from scenekit.tables import counting, precision
from scenekit.tables.cells import Mark
from scenekit.tables.counting import Choice, Marked, Sample, Tally
from scenekit.tables.days import Day, days_of
from scenekit.tables.effort import Effort
from scenekit.tables.groupings import Grouping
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
    is_near_miss: bool = False  # so that it is in the table only once it is confirmed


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
        self._rows = Candidates(self._file, self._stated_start)
        self._reading = Lesson(track=track, expansion=time_expansion)
        self._holdings = Holdings(self._rows.census, self._reading)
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

    def neighbours(self) -> list[Path | str]:
        """The table's recordings, and the others in their folders."""
        return self._holdings.neighbours()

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
        return self._holdings.place(file)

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
            sound: Their label.
            scores: The least and the greatest.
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
        meets = (scores[0] <= latest) & (latest <= scores[1])
        if near_misses is not None:
            meets &= now.is_near if near_misses else now.is_listed
        if sound is not None:
            meets &= now.labels == sound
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

    def name_group(self, label: str, name: str | None) -> None:
        """Give all the rows of a survey's group another label, save the table, and teach it.

        Ten typical rows become takes. Whatever the group taught under its old label goes.

        Args:
            label: The group's.
            name: A sound's name, or another group's label, which merges the two. None drops
                ``group-3``, which becomes ``dropped-3``, or brings that back.
        """
        self._file.require_own_columns()
        with self._teaching:
            self._file.refresh()
            if not (rows := [row for row in self._file.rows if row.label == label]):
                raise UsageError(f"{self._file.path} has no group {label!r}. Look at it again.")
            if (new := self._label_for(label, name)) == label:
                return
            teach_group(
                rows,
                new,
                table=self._file.path,
                scanned=self._file.scanned,
                dictionary=self._dictionary,
                reading=self._reading,
                find=self.recording,
            )
            self._rows.relabel(label, new)

    def teach(self) -> list[str]:
        """Learn from the marks that the dictionary lacks, and return any warnings.

        Right rows become takes and wrong ones counter-examples. What a mark taught before it was
        changed or undone goes.
        """
        with self._teaching, collecting_warnings() as warnings:
            rows, scanned = self._rows.snapshot().rows, self._file.scanned
            fresh = {*self._file.marked_here, *range(len(self), len(rows))}
            takes_marks = self._file.takes_marks or len(rows) > len(self)
            if takes_marks and self._teacher.teach(rows, scanned, fresh):
                names = self._teacher.names(self.sounds, scanned)
                self._rows.scores.outdate(engine.prepare(self._teacher.known), names)
        return list(dict.fromkeys(warnings))

    def rescore(self, most: int | None = None) -> int:
        """Score unmarked rows with what has been taught, and return how many are still to do.

        The table keeps the scan's scores.

        Args:
            most: The number of rows to do now. The most telling come first. By default, all.
        """
        with self._teaching:
            is_open = self._rows.snapshot().marks == "none"
            return self._rows.scores.renew(is_open, most, self.recording, self._reading)

    def seek_misses(self, seconds: float = 3600) -> float:
        """Listen for near misses, and return the share of the recordings that has been heard.

        A near miss is anything at all like one of the table's sounds that the table lacks. Their
        numbers follow the table's rows, and ``select`` gives them when asked to.

        Args:
            seconds: How much more to hear. The stretches are drawn at random.
        """
        check_number("The seconds to hear", seconds, 0)
        self._file.require_own_columns()
        with self._teaching:
            detector = self._detector()
            sought = self._rows.effort.sounds if self._rows.effort else []
            names = self._teacher.names([*sought, *self.sounds], self._file.scanned)
            self._seeker = self._seeker or Seeker(self._holdings)
            labels = {name: label for label, name in names.items()}
            self._rows.offer(list(self._seeker.seek(detector, labels, seconds)))
            return self._seeker.share

    def scan(
        self,
        output: str | os.PathLike[str] | None = None,
        *,
        on_progress: Callable[[float], object] | None = None,
    ) -> "Review":
        """Search the recordings again with what is now taught, and open the result.

        Every marked row stays as it is, and the others give way to what is found.

        Args:
            output: A new CSV table. By default this one is renewed, after a copy of it is made.
            on_progress: It is called with the share that is done. If it raises, nothing is written.
        """
        self._file.require_own_columns()
        for note in self.teach():
            warn(note)
        detector = self._detector()
        found = rescanned(detector, self._holdings, on_progress or (lambda share: None))
        effort = replace(
            self._rows.effort
            or Effort(folder=str(Path.cwd()), recordings=self._holdings.recordings),
            sounds=Job(detector).sought,
            digest="",
        )
        if output is None:
            renew(self._file, found, self._teacher.names(self.sounds, self._file.scanned), effort)
        else:
            effort.recordings = [r for r in self._holdings.recordings if r.file in found]
            write_beside(self._file, Path(output), found, effort)
        return Review(
            output or self._file.path,
            dictionary=self._dictionary,
            track=self._reading.track,
            time_expansion=self._reading.expansion,
        )

    def save_events(self, events: Iterable[Event], output: str | os.PathLike[str]) -> None:
        """Write events from its ``neighbours`` as a table that names files and sites as this does.

        Args:
            events: Such as ``find`` gives.
            output: A CSV table.
        """
        write_rows(Path(output), self._holdings.rows_of(events))

    def days(self) -> list[Day]:
        """Each site's days, for a picture of each."""
        return days_of(self._holdings.recordings, self.recording, self._holdings.reading)

    def precision(self, sound: str) -> list[tuple[float, float, float]]:
        """For each score in the table: that, the precision from there up, and its sensitivity.

        The list is empty until five of the sound's rows are marked right or wrong.

        Args:
            sound: The rows' label.
        """
        levels, shares, _ = self._curves(sound)
        return [
            (level, round(share, 3), engine.sensitivity_for(level - 0.005))  # as it was rounded
            for level, share in zip(levels.tolist(), shares.tolist(), strict=True)
        ]

    def missed(self, sound: str) -> list[tuple[float, float]]:
        """For each score of ``precision``: that, and about how many true calls have a lower one.

        The near misses stand for all the recordings. The list is empty until some were sought.

        Args:
            sound: The rows' label.
        """
        if not self._seeker:
            return []
        levels, _, calls = self._curves(sound)
        return list(zip(levels.tolist(), calls.round(1).tolist(), strict=True))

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
        return counting.tally(self._rows.census, self._sample(choice, by), by)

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
        return counting.detection_history(self._rows.census, sample)

    def _sample(
        self, choice: Choice, by: Sequence[Grouping], only: Iterable[int] | None = None
    ) -> Sample:
        now = self._rows.snapshot()
        for number in np.flatnonzero(now.latest != now.scanned).tolist():
            now.rows[number] = replace(now.rows[number], score=now.latest[number])
        if not now.is_listed.all():
            only = [n for n in (range(len(now.rows)) if only is None else only) if now.is_listed[n]]
        sample = counting.sampled(now.census, now.rows, choice, by, only)
        if self._file.has_other_rows:
            sample.doubts.append(
                f"{self._file.path} has other rows now. Open it again to count them."
            )
        return sample

    def _curves(self, sound: str) -> tuple[Floats, Floats, Floats]:
        now = self._rows.snapshot()
        marks, scores, is_near = (
            a[now.labels == sound] for a in (now.marks, now.scanned, now.is_near)
        )
        judged = (marks == "right") | (marks == "wrong")
        if judged.sum() < precision.FEWEST_MARKS:
            return np.zeros(0), np.zeros(0), np.zeros(0)
        chances = precision.chances(scores, scores[judged], marks[judged] == "right")
        share = self._seeker.share if self._seeker else 1
        return precision.curves(scores, chances, np.where(is_near, 1 / (share or 1), 1))

    def _label_for(self, label: str, name: str | None) -> str:
        if name is None:
            return dropped_or_back(label, self.sounds)
        if (name := checked_name(name, self.sounds)) in self.sounds:
            return name
        if is_group(name):
            raise UsageError(f"There is no {name} to merge it with. Give it another name.")
        return self._teacher.spelling_of(name)

    def _detector(self) -> engine.Detector:
        known = storage.load(self._dictionary, otherwise=Dictionary())
        if not known.names:
            raise ScenekitError("No sound has been taught yet. Name a group, or mark a row right.")
        return engine.prepare(known)

    def _stated_start(self, file: str) -> datetime | None:
        with suppress(ScenekitError), Reading().open(self.recording(file)) as source:
            return source.began
        return None
