"""The review as its users see it, with what changes the dictionary or scans again."""

import os
import time
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from scenekit import engine
from scenekit.base.limits import check_number
from scenekit.batch.job import Job
from scenekit.dictionary import storage
from scenekit.dictionary.contents import Dictionary
from scenekit.dictionary.names import checked_name, is_group
from scenekit.errors import ScenekitError, UsageError, collecting_warnings, warn
from scenekit.events import Event
from scenekit.review.candidates import spot
from scenekit.review.groups import dropped_or_back, teach_group
from scenekit.review.new_table import renew, write_beside, write_rows
from scenekit.review.rescanning import Seeker, rescanned
from scenekit.review.statistics import Statistics
from scenekit.surveys.species import birdnet, suggested
from scenekit.tables.annotations import Annotation
from scenekit.tables.effort import Effort, Recorded, write_effort


class _Change(NamedTuple):
    rows: list[Annotation]  # as they were
    label: str  # that they got
    is_merged: bool


class Review(Statistics):
    """A table of detections, to be marked right or wrong. Any thread may use it.

    Args:
        table: A CSV or Raven table, such as ``scan`` writes, or a folder in which each recording
            has its own. Marks go into a column ``correct``.
        dictionary: The one that ``teach`` changes. By default, the user's own.
        track: As it was given to ``scan``.
        time_expansion: Likewise.
        label_column: The heading of the labels, if it is unusual.
        encoding: The table's code page, if it is not Unicode.
        recordings: The files or folders that another program made the table of. They give it the
            hours recorded, and the zeros.
    """

    _changes: tuple["_Change", ...] = ()  # of groups, the latest last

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
            if (new := self._label_for(label, name)) != label:
                is_merged = new in self.sounds
                self._move(rows, new, is_whole=not is_merged)
                self._changes += (_Change(rows, new, is_merged),)

    def undo_group(self) -> None:
        """Undo the latest ``name_group`` of this review, also a merging."""
        with self._teaching:
            if not self._changes:
                raise UsageError("No group has been changed since the review began.")
            before, new, is_merged = self._changes[-1]
            self._file.refresh()
            spots = set(map(spot, before))
            if rows := [row for row in self._file.rows if row.label == new and spot(row) in spots]:
                self._move(rows, before[0].label, is_whole=not is_merged)
            self._changes = self._changes[:-1]

    def species(
        self, label: str, *, place: tuple[float, float] | None = None, week: int | None = None
    ) -> list[tuple[str, float]]:
        """What BirdNET takes a group for: up to three names, each with its mean confidence.

        Args:
            label: The group's.
            place: As for ``scenekit.species``.
            week: Likewise.
        """
        rows = [row for row in self._file.rows if row.label == label and row.mark != "wrong"]
        tagger = birdnet(place, week).tagger
        return suggested(tagger, rows, self.recording, self._reading) if rows else []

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
            self._seeker = self._seeker or Seeker(self._catalogue)
            labels = {name: label for label, name in names.items()}
            self._rows.offer(list(self._seeker.seek(detector, labels, seconds)))
            return self._seeker.share

    def scan(
        self,
        output: str | os.PathLike[str] | None = None,
        *,
        on_progress: Callable[[float], object] | None = None,
        jobs: int | None = None,
    ) -> "Review":
        """Search the recordings again with what is now taught, and open the result.

        Every marked row stays as it is, and the others give way to what is found. A recording
        that is missing keeps its rows, and is listed in ``unheard``.

        Args:
            output: A new CSV table. By default this one is renewed, after a copy of it is made.
            on_progress: It is called with the share that is done. If it raises, nothing is written.
            jobs: As for ``scenekit.scan``.
        """
        self._file.require_own_columns()
        for note in self.teach():
            warn(note)
        detector = self._detector()
        found = rescanned(detector, self._catalogue, on_progress or (lambda share: None), jobs)
        old = self._rows.effort or Effort(folder=str(Path.cwd()))
        names = self._teacher.names([*old.sounds, *self.sounds], self._file.scanned)

        def sought(recorded: Recorded) -> list[str] | None:
            if recorded.file in found:
                return None
            earlier = old.sounds if recorded.sounds is None else recorded.sounds
            return [] if output else [names.get(label, label) for label in earlier]

        recordings = [replace(r, sounds=sought(r)) for r in self._catalogue.recordings]
        effort = replace(old, sounds=Job(detector).sought, digest="", recordings=recordings)
        if output is None:
            renew(self._file, found, {label: names[label] for label in self.sounds}, effort)
        else:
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
        rows = list(self._catalogue.rows_of(events))
        write_rows(Path(output), rows)
        # The events may be only the best, so no recording counts as heard until it is scanned.
        effort = Effort(
            folder=self._rows.effort.folder if self._rows.effort else str(Path.cwd()),
            scanned=time.time(),
            sounds=sorted({row.label for row in rows}),
            recordings=[replace(r, sounds=[]) for r in self._catalogue.with_neighbours()],
        )
        write_effort(Path(output), effort)

    def _move(self, rows: list[Annotation], new: str, *, is_whole: bool) -> None:
        """``is_whole`` says that no other rows have either label."""
        teach_group(
            rows,
            new,
            table=self._file.path,
            scanned=self._file.scanned,
            dictionary=self._dictionary,
            reading=self._reading,
            find=self.recording,
        )
        self._rows.relabel(rows[0].label, new, None if is_whole else rows)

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
