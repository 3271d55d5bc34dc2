"""Going through a scan's table: marking its rows, and learning from the marks."""

import os
import threading
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import cache, cached_property
from pathlib import Path
from typing import Literal, get_args

import numpy as np

from scenekit import engine
from scenekit.audio.dates import time_in_name
from scenekit.audio.reading import Reading
from scenekit.audio.suffixes import is_recording
from scenekit.base.arrays import Indexes
from scenekit.base.limits import check_number
from scenekit.batch.rescoring import rescored
from scenekit.dictionary import storage
from scenekit.dictionary.contents import Dictionary, Take
from scenekit.dictionary.names import checked_name, is_novel
from scenekit.dictionary.storage import Location
from scenekit.dictionary.takes import Lesson
from scenekit.errors import ScenekitError, UsageError, collecting_warnings, warn
from scenekit.tables import cells, precision
from scenekit.tables.annotations import Annotation, verdict_of
from scenekit.tables.cells import Mark
from scenekit.tables.marked import takes_marked
from scenekit.tables.pairing import recording_of
from scenekit.tables.sheet import Sheet, mark_text

Order = Literal["telling", "best", "worst", "table"]
Grouping = Literal["sound", "site", "day", "hour"]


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
    """

    def __init__(
        self,
        table: str | os.PathLike[str],
        *,
        dictionary: Location = None,
        track: int | None = None,
        time_expansion: float | None = None,
    ) -> None:
        self._sheet = sheet = Sheet(Path(table))
        self._dictionary, self._lock = dictionary, threading.Lock()
        self._lesson = Lesson(track=track, expansion=time_expansion)
        self._labels = np.array(sheet.labels, object)
        self._found = np.array(sheet.column("score", lambda text: cells.score_of(text) or 0), float)
        self._scores, self._is_stale = self._found.copy(), np.zeros(len(sheet), bool)
        self._verdicts = sheet.column("right", lambda text: verdict_of({"right": text.strip()}))
        self._marks = np.array([mark or "" for mark, _ in self._verdicts], object)
        self._untaught: dict[int, Annotation] = {}  # each row as it was when it was last taught
        self._detector: engine.Detector | None = None
        self._start_of = cache(self._read_start)

    def __len__(self) -> int:
        return len(self._sheet)

    @cached_property
    def sounds(self) -> list[str]:
        """The labels that the table has, in order."""
        return sorted(set(self._sheet.labels) - {""})

    def neighbours(self) -> list[Path | str]:
        """The table's recordings, and the others in their folders."""
        places = [place for file in self._named if (place := recording_of(file, self._sheet.path))]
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
        read = self._sheet.row(row)
        names = (
            "file",
            "onset",
            "offset",
            "label",
            "low_hz",
            "high_hz",
            "channel",
            "mark",
            "true_label",
        )
        facts = {name: getattr(read, name) for name in names}
        return Detection(
            row=row,
            time=read.time or self._time_by_start(row),
            score=float(self._scores[row]),
            table_score=float(self._found[row]),
            **facts,
        )

    def recording(self, file: str) -> Path | str:
        """The path or URL of one of the table's files.

        Args:
            file: As the table has it.
        """
        if not (place := file in self._named and recording_of(file, self._sheet.path)):
            raise ScenekitError(
                f"{self._sheet.path} names {file}, which was not found. Start the review in the "
                "folder in which the scan ran."
            )
        return place

    def select(
        self,
        *,
        sound: str | None = None,
        scores: tuple[float, float] = (0, 1),
        file: str = "",
        days: tuple[str, str] = ("", ""),
        mark: Mark | Literal["none"] | None = None,
        order: Order = "telling",
    ) -> list[int]:
        """The numbers of the rows that meet every condition.

        Args:
            sound: Their label.
            scores: The least and the greatest.
            file: A part of their file's path.
            days: The first and the last, as in ``2026-05-01``. Either may be empty.
            mark: Their mark, or ``"none"``.
            order: ``"telling"`` begins with the rows whose marks would teach the most: those
                nearest to their sound's threshold, a sound at a time by turns.
        """
        if order not in get_args(Order):
            raise UsageError(f"There is no order {order!r}. Choose from {get_args(Order)}.")
        meets = (self._labels != "") & (scores[0] <= self._scores) & (self._scores <= scores[1])
        if sound is not None:
            meets &= self._labels == sound
        if mark is not None:
            meets &= self._marks == mark.removeprefix("none")
        if file:
            fits = {name: file.casefold() in name.casefold() for name in self._named}
            meets &= np.fromiter(map(fits.get, self._sheet.files), bool, len(self))
        if any(days):
            day = self._hours.astype("U10")
            meets &= (day != "") & (day >= days[0]) & (day <= (days[1] or "9999"))
        rows = np.flatnonzero(meets)
        if order == "telling":
            rows = self._most_telling(rows)
        elif order != "table":
            signed = self._scores[rows] * (-1 if order == "best" else 1)
            rows = rows[np.argsort(signed, kind="stable")]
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
        if name is not None:
            name = checked_name(name, self._sounds)
            mark, name = ("right", None) if name == self.detection(row).label else ("wrong", name)
        with self._lock:
            check_number("The row", row, 0, len(self) - 1, whole=True)
            before = self._sheet.row(row)
            self._sheet.mark(row, mark_text(mark, name))
            self._verdicts[row], self._marks[row] = (mark, name), mark or ""
            self._untaught.setdefault(row, before)

    def teach(self) -> list[str]:
        """Learn from the marks that were made since the last time, and return any warnings.

        Right rows become takes and wrong ones counter-examples. What an undone mark taught goes.
        """
        with self._lock:
            earlier, self._untaught = self._untaught, {}
            now = [self._sheet.row(row) for row in earlier]
        try:
            known = storage.load(self._dictionary, otherwise=Dictionary())
            whole = engine.whole_sounds(known)
            with collecting_warnings() as warnings:
                old, new = (list(self._takes(rows, whole)) for rows in (earlier.values(), now))
            undone = {take.id for take in old} - {take.id for take in new}

            def changed(dictionary: Dictionary) -> Dictionary:
                names = {*dictionary.names, *(t.sound for t in new if t.role == "example")}
                grown = dictionary.extended(take for take in new if take.sound in names)
                gone = (take for take in grown.takes if take.id in undone and take.is_found)
                return engine.refreshed(grown.without(gone))

            if undone or new:
                known = storage.change(self._dictionary, changed, first=Dictionary())
        except ScenekitError:
            with self._lock:
                self._untaught |= earlier
            raise
        if old or new:
            self._detector = engine.prepare(known)
            self._is_stale[:] = np.isin(self._labels, known.names)
        return list(dict.fromkeys(warnings))

    def rescore(self, most: int | None = None) -> int:
        """Score unmarked rows with what has been taught, and return how many are still to do.

        The table keeps the scan's scores.

        Args:
            most: The number of rows to do now. The most telling come first. By default, all.
        """
        due = self._most_telling(np.flatnonzero(self._is_stale & (self._marks == "")))
        groups: dict[tuple[str, int | None], dict[int, Annotation]] = defaultdict(dict)
        for row in due[:most].tolist():
            read = self._sheet.row(row)
            groups[read.file, read.channel][row] = read
        for (file, _), rows in groups.items():
            self._is_stale[list(rows)] = False
            with suppress(ScenekitError):  # a file that is gone keeps its scores
                assert self._detector
                scores = rescored(
                    self._detector, self.recording(file), list(rows.values()), self._lesson
                )
                self._scores[list(rows)] = scores
        return len(due) - len(due[:most])

    def precision(self, sound: str) -> list[tuple[float, float, float]]:
        """For each score in the table: that, the precision from there up, and its sensitivity.

        The list is empty until five of the sound's rows are marked right or wrong.

        Args:
            sound: The rows' label.
        """
        own = self._labels == sound
        judged = own & ((self._marks == "right") | (self._marks == "wrong"))
        if judged.sum() < precision.FEWEST_MARKS:
            return []
        are_right = self._marks[judged] == "right"
        levels, shares = precision.precisions(self._found[own], self._found[judged], are_right)
        return [
            (level, round(share, 3), engine.sensitivity_for(level - 0.005))  # as it was rounded
            for level, share in zip(levels.tolist(), shares.tolist(), strict=True)
        ]

    def counts(
        self, by: Sequence[Grouping] = ("sound",), *, rows: Iterable[int] | None = None
    ) -> dict[tuple[str, ...], int]:
        """How many calls there are of each kind. Rows marked wrong count under their true name.

        Args:
            by: What tells the kinds apart. A ``"site"`` is a recording's folder.
            rows: The rows to count, as ``select`` gives them. By default, all.
        """
        if unknown := set(by) - set(get_args(Grouping)):
            raise UsageError(
                f"Calls cannot be counted by {min(unknown)!r}. Use {get_args(Grouping)}."
            )
        names = [
            true_label or ("" if mark == "wrong" else label)
            for label, (mark, true_label) in zip(self._sheet.labels, self._verdicts, strict=True)
        ]
        sites = {file: file.replace("\\", "/").rpartition("/")[0] or "." for file in self._named}
        hours = self._hours.tolist() if {"day", "hour"} & set(by) else []
        columns = {
            "sound": names,
            "site": [sites[file] for file in self._sheet.files],
            "day": [hour[:10] for hour in hours],
            "hour": [hour[11:] for hour in hours],
        }
        counted = (row for row in (range(len(self)) if rows is None else rows) if names[row])
        counts = Counter(tuple(columns[key][row] for key in by) for row in counted)
        return dict(sorted(counts.items()))

    @cached_property
    def _named(self) -> set[str]:
        return set(self._sheet.files)

    @cached_property
    def _sounds(self) -> set[str]:
        return {label for label in self.sounds if not is_novel(label)}

    @cached_property
    def _hours(self) -> "np.typing.NDArray[np.str_]":
        """Of each row by its recorder's clock, as in ``2026-05-01T05``, or empty."""
        stated = self._sheet.column("time", cells.moment_of)
        times = (time or self._time_by_start(row) for row, time in enumerate(stated))
        return np.array([time.isoformat()[:13] if time else "" for time in times], "U13")

    def _time_by_start(self, row: int) -> datetime | None:
        start = self._start_of(self._sheet.files[row])
        return start and start + timedelta(seconds=self._sheet.row(row).onset)

    def _read_start(self, file: str) -> datetime | None:
        """Where the table has no time, as after a spreadsheet has rewritten it."""
        if named := time_in_name(file):
            return named
        with suppress(ScenekitError), Reading().open(self.recording(file)) as source:
            return source.began
        return None

    def _most_telling(self, rows: Indexes) -> Indexes:
        detector = self._detector
        levels = dict(zip(detector.names, detector.sensitivities, strict=False)) if detector else {}
        turns, labels = np.zeros(len(rows)), self._labels[rows]
        for label in set(labels.tolist()):
            own = np.flatnonzero(labels == label)
            doubts = abs(self._scores[rows[own]] - engine.threshold_for(levels.get(label, 0.5)))
            turns[own[np.argsort(doubts, kind="stable")]] = np.arange(len(own))
            turns[own] += len(self) * (label not in self._sounds)  # novel rows come last
        return rows[np.argsort(turns, kind="stable")]

    def _takes(self, rows: Iterable[Annotation], whole_sounds: frozenset[str]) -> Iterable[Take]:
        for row in rows:
            row = replace(row, kind=row.kind or "known")  # whichever program found it
            lessons = [row] if row.mark in ("right", "wrong") and row.label in self._sounds else []
            if row.true_label:
                lessons.append(replace(row, label=row.true_label, mark="right"))
            lessons = [row for row in lessons if row.kind != "everyday" or row.true_label]
            try:
                if lessons:
                    yield from takes_marked(
                        self.recording(row.file), lessons, self._lesson, whole_sounds
                    )
            except ScenekitError as error:
                warn(f"{error} Its mark is kept, but teaches nothing.")
