"""Teaching from a table more than once: a row that has changed replaces what it taught before."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from scenekit.audio.places import Place, absolute
from scenekit.dictionary.bin import Bin
from scenekit.dictionary.contents import Dictionary, Take, audio_identity
from scenekit.dictionary.ledger import Identity, Ledger, Origin, Spot
from scenekit.dictionary.names import spelling
from scenekit.dictionary.storage import Location
from scenekit.dictionary.takes import name_of_part
from scenekit.tables.annotations import Annotation

Rows = Mapping[Place, Sequence[Annotation]]  # by recording
Wanted = tuple[Spot, str, str]  # with the sound, and the role


def under_new_names(
    rows: Iterable[Annotation],
    ledger: Ledger,
    names: Sequence[str],
    scanned: float,
    *,
    are_marks: bool,
) -> list[Annotation]:
    """With the names that their sounds have now. ``scanned`` is when their scan began, or 0."""
    if not ledger.renamings:
        return list(rows)
    taught = {origin.spot[2:] for origin in ledger.origins.values()}

    def label_of(row: Annotation) -> str:
        if scanned and (name := ledger.name_since(row.label, scanned)) in names:
            return name
        # A new annotation may well give a name that was freed to another sound.
        is_old = are_marks or row.kind or (row.onset, row.offset) in taught
        return ledger.name_now(row.label, names) if is_old else row.label

    def renamed(row: Annotation) -> Annotation:
        label = label_of(row)
        true_label = row.true_label and ledger.name_now(row.true_label, names)
        if true_label == label:
            return replace(row, label=label, mark="right", true_label=None)
        is_same = (label, true_label) == (row.label, row.true_label)
        return row if is_same else replace(row, label=label, true_label=true_label)

    return list(map(renamed, rows))


def spot_of(place: Place, row: Annotation) -> Spot:
    return Spot(absolute(place), row.channel, row.onset, row.offset)


def lesson_of(place: Place, row: Annotation) -> Wanted:
    return spot_of(place, row), row.label, "counter-example" if row.mark == "wrong" else "example"


def taught_lessons(ledger: Ledger, dictionary: Dictionary) -> set[Wanted]:
    """Those that need no teaching: the take is there, or the user has removed it."""
    held = set(map(audio_identity, dictionary.takes))
    return {
        (origin.spot, key[0], key[1])
        for key, origin in ledger.origins.items()
        if origin.is_removed or key in held
    }


class Revision:
    """What one table now says, against what it and others have taught.

    Args:
        table: Its path.
        scanned: When its scan began, or 0. A new scan's rows are unmarked, and undo nothing.
        rows: All of them, for the recordings that matter.
        lessons: The rows that teach, each under the name of the sound that it teaches.
        are_marks: Whether the table has a column of marks.
    """

    def __init__(
        self, table: Path, scanned: float, rows: Rows, lessons: Rows, *, are_marks: bool
    ) -> None:
        self.new: list[Take] = []
        self._origins: dict[Identity, Origin] = {}  # of the new
        self._table = f"{table.resolve()} {scanned}"
        self._are_marks = are_marks
        self._wanted = {lesson_of(place, row) for place, own in lessons.items() for row in own}
        self._teaching = {spot for spot, _, _ in self._wanted}
        self._rows: dict[tuple[str, int | None], list[Annotation]] = defaultdict(list)
        self._unsure: set[tuple[str, str]] = set()  # as a take has its sound and its source
        self._labels: dict[tuple[Spot, int], str] = {}  # by the row's line
        for place, own in rows.items():
            recording = absolute(place)
            for row in own:
                self._rows[recording, row.channel].append(row)
                if row.true_label:
                    self._labels[spot_of(place, row), row.line] = row.label
                if row.mark == "unsure":
                    self._unsure.add((row.label, Path(name_of_part(place, row.onset)).name))

    def add(self, place: Place, row: Annotation, take: Take) -> Take:
        """Note a take that was cut for one of the lessons."""
        spot = spot_of(place, row)
        label = self._labels.get((spot, row.line), row.label)
        is_mark = self._are_marks and row.mark is not None
        self.new.append(take)
        self._origins[audio_identity(take)] = Origin(spot, label, self._table, is_mark)
        return take

    def outdated(self, dictionary: Dictionary, ledger: Ledger) -> list[Take]:
        """The takes that this table's rows now contradict."""
        recut = defaultdict(list)
        for take in self.new if self._are_marks else ():
            recut[audio_identity(take)[2]].append(take)

        def is_outdated(take: Take) -> bool:
            key = audio_identity(take)
            origin = ledger.origins.get(key)
            if key in self._origins or (origin and (origin.spot, *key[:2]) in self._wanted):
                return False
            if origin and self._overrules(origin, key):
                return True
            if not origin and take.is_found and (take.sound, take.source) in self._unsure:
                return True
            return any(self._replaces(new, take, origin) for new in recut.get(key[2], ()))

        return list(filter(is_outdated, dictionary.takes))

    def applied(self, old: Dictionary, location: Location) -> Dictionary:
        """The dictionary as it is to be stored. Call it with that locked: it writes the ledger."""
        ledger = Ledger.of(location)
        outdated = self.outdated(old, ledger)
        revised = old.extended(self.new).without(outdated)
        origins = (ledger.origins.get(audio_identity(take)) for take in outdated)
        if any(origin and not origin.is_mark for origin in origins):  # no mark brings that back
            Bin(location).put(old, revised)
        held = {audio_identity(take): take for take in old.takes}
        ledger.origins = {
            key: origin
            for key, origin in ledger.origins.items()
            if key in held or (origin.is_removed and not self._is_undone(origin, key))
        }
        for take in self.new:
            key = audio_identity(take)
            is_anothers = key in held and take.is_found and not held[key].is_found
            if not is_anothers:
                ledger.origins[key] = self._origins[key]
        ledger.save()
        return revised

    def _is_undone(self, origin: Origin, key: Identity) -> bool:
        return (origin.spot, *key[:2]) not in self._wanted and self._overrules(origin, key)

    def _overrules(self, origin: Origin, key: Identity) -> bool:
        """Whether a row stands where the origin did, and has the say over it."""
        spot, is_own = origin.spot, origin.table == self._table
        for row in self._rows.get(spot[:2], ()):
            if not _overlap(spot, row):
                continue
            is_namesake = _is_same(row.label, origin.label)
            is_marked = self._are_marks and row.mark is not None
            now = spot._replace(onset=row.onset, offset=row.offset)
            if is_own and (is_namesake or now == spot):
                # A review that begins on a plain table leaves its other rows unmarked, not undone.
                is_undone = origin.is_mark and self._are_marks
                if is_marked or is_undone or (not origin.is_mark and now in self._teaching):
                    return True
            elif origin.is_mark and is_marked and is_namesake:
                return (now, *key[:2]) not in self._wanted
        return False

    def _replaces(self, new: Take, old: Take, origin: Origin | None) -> bool:
        """Of two takes of the same audio, that no spot connects: the files have moved, say."""
        if old.sound == new.sound:
            return old.is_found or not new.is_found
        label = self._origins[audio_identity(new)].label
        return old.is_found and (origin is None or _is_same(origin.label, label))


def _overlap(spot: Spot, row: Annotation) -> bool:
    """Whether they are one event, though a box was moved or another scan found it."""
    shared = min(spot.offset, row.offset) - max(spot.onset, row.onset)
    return 2 * shared > max(spot.offset, row.offset) - min(spot.onset, row.onset)


def _is_same(one: str, other: str) -> bool:
    return one == other or spelling(one).casefold() == spelling(other).casefold()
