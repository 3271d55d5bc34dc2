"""Teaching a dictionary from the marks of a table under review."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from scenekit import engine
from scenekit.audio.places import Place
from scenekit.dictionary import storage
from scenekit.dictionary.contents import MOST_TAKES, Dictionary, Take, within_limits
from scenekit.dictionary.ledger import Ledger
from scenekit.dictionary.names import among, checked_name, is_group, is_novel, spelling
from scenekit.dictionary.storage import Location
from scenekit.dictionary.takes import TakeOptions
from scenekit.errors import ScenekitError, warn
from scenekit.recognisers.calls.recogniser import whole_sounds
from scenekit.review.revision import (
    Revision,
    Rows,
    Wanted,
    lesson_of,
    taught_lessons,
    under_new_names,
)
from scenekit.tables.annotations import NO_SOUNDS, Annotation
from scenekit.tables.cells import Mark
from scenekit.tables.marked import with_takes
from scenekit.tables.pairing import stems_of


class Teacher:
    """Each time, it teaches the marks that the dictionary lacks, whenever they were made."""

    def __init__(
        self, table: Path, dictionary: Location, reading: TakeOptions, find: Callable[[str], Place]
    ) -> None:
        self.known = Dictionary()  # as it was after the last teaching
        self._table = table
        self._location = dictionary
        self._reading = reading
        self._find = find
        self._fruitless: set[Wanted] = set()  # their takes could not be cut, or were there

    def teach(self, rows: Sequence[Annotation], scanned: float, fresh: Collection[int]) -> bool:
        """Whether the dictionary has changed. ``fresh`` numbers the rows marked in this review."""
        known = self.known = storage.load(self._location, otherwise=Dictionary())
        ledger = Ledger.of(self._location)
        placed = self._placed(rows, ledger)
        for place, own in placed.items():
            placed[place] = under_new_names(own, ledger, known.names, scanned, are_marks=True)
        lessons = _lessons(placed, known.names)
        revision = Revision(self._table, scanned, placed, lessons, are_marks=True)
        done = taught_lessons(ledger, known) | self._fruitless
        due = [
            (p, row) for p, own in lessons.items() for row in own if lesson_of(p, row) not in done
        ]
        if len(known.takes) + len(due) > MOST_TAKES:
            warn(
                f"The table has more marks than a dictionary holds takes ({MOST_TAKES:,}). Only "
                "new ones are taught."
            )
            lines = {rows[number].line for number in fresh}
            due = [(place, row) for place, row in due if row.line in lines]
        within_limits(self._cut(due, revision))
        if is_changed := bool(revision.new or revision.outdated(known, ledger)):
            self.known = storage.change(
                self._location,
                lambda old: engine.refreshed(revision.applied(old, self._location)),
                first=Dictionary(),
                remember=True,
            )
        taught = taught_lessons(Ledger.of(self._location), self.known)
        self._fruitless |= {lesson_of(place, row) for place, row in due} - taught
        self._fruitless &= {lesson_of(place, row) for place, own in lessons.items() for row in own}
        return is_changed

    def names(self, labels: Sequence[str], scanned: float) -> dict[str, str]:
        """For each of the table's labels, what the dictionary now calls it."""
        rows = [Annotation("", 0, 0, label) for label in labels]
        ledger = Ledger.of(self._location)
        known = self.known.names
        if ledger.renamings:
            known = storage.load(self._location, otherwise=Dictionary()).names
        renamed = under_new_names(rows, ledger, known, scanned, are_marks=True)
        return {label: _sound(row.label, known) for label, row in zip(labels, renamed, strict=True)}

    def spelling_of(self, name: str) -> str:
        """As the dictionary has it, if it does."""
        return _sound(name, storage.load(self._location, otherwise=Dictionary()).names)

    def _placed(self, rows: Sequence[Annotation], ledger: Ledger) -> dict[Place, list[Annotation]]:
        """The rows that are marked, or may have been."""
        taught = defaultdict(list)
        for origin in ledger.origins.values():
            taught[origin.spot.onset].append(origin.spot.recording)
        by_file = defaultdict(list)
        for row in rows:
            if row.mark or (
                row.onset in taught and stems_of([row.file]) <= stems_of(taught[row.onset])
            ):
                by_file[row.file].append(row)
        placed: dict[Place, list[Annotation]] = defaultdict(list)
        for file, own in by_file.items():
            try:
                placed[self._find(file)] += own
            except ScenekitError as error:
                if any(row.mark in ("right", "wrong") for row in own):
                    warn(f"{error} Its marks are kept, but teach nothing.")
        return dict(placed)

    def _cut(self, due: Sequence[tuple[Place, Annotation]], revision: Revision) -> Iterator[Take]:
        whole = whole_sounds(self.known) if due else frozenset()
        for place, row in due:
            try:
                [(_, take)] = with_takes(place, [row], self._reading, whole)
            except ScenekitError as error:
                warn(f"{error} Its mark is kept, but teaches nothing.")
            else:
                yield revision.add(place, row, take)


def _lessons(placed: Rows, known: Sequence[str]) -> Rows:
    """Right rows, renamed ones, and the wrong ones of sounds that there are or will be."""
    names = list(known)
    spelt: dict[str, str] = {}
    lessons = defaultdict(list)

    def teach(place: Place, row: Annotation, label: str, mark: Mark) -> None:
        name = spelt[label] = spelt.get(label) or _sound(label, names)
        if mark == "right" and name not in names and not (is_novel(name) or is_group(name)):
            try:
                names.append(checked_name(name))
            except ScenekitError as error:
                warn(f"{error} Its mark is kept, but teaches nothing.")
        if name in names:  # whichever program found it, it is a found row
            lessons[place].append(replace(row, label=name, mark=mark, kind=row.kind or "known"))

    for place, rows in placed.items():
        for row in rows:
            if row.true_label or (row.mark == "right" and row.kind not in NO_SOUNDS):
                teach(place, row, row.true_label or row.label, "right")
    for place, rows in placed.items():
        for row in rows:
            if row.mark == "wrong" and (row.kind not in NO_SOUNDS or row.true_label):
                teach(place, row, row.label, "wrong")
    return lessons


def _sound(label: str, names: Sequence[str]) -> str:
    """The one of the names that a label means, whatever its letter case, or else itself."""
    alike = (name for name in names if spelling(name).casefold() == spelling(label).casefold())
    return among(label, names) or next(alike, label)
