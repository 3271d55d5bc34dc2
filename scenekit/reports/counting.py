"""Counts of calls, with the hours that were recorded and a zero where none was heard."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cache, partial
from typing import Any, Literal

from scenekit.dictionary.contents import MOST_SOUNDS
from scenekit.dictionary.names import among, is_novel, spelling
from scenekit.errors import ScenekitError, UsageError
from scenekit.events import NOVEL_LABEL
from scenekit.reports import doubts
from scenekit.reports.census import Cell, Census, Visit
from scenekit.reports.groupings import GROUPINGS, Grouping
from scenekit.tables.annotations import NO_SOUNDS, Annotation, is_confirmed
from scenekit.tables.cells import Mark
from scenekit.tables.effort import effort_path

MOST_DAYS = 1500  # of a detection history or a picture

Kind = tuple[str, ...]  # a value for each grouping
Marked = Mark | Literal["none", "confirmed"]


@dataclass(frozen=True, kw_only=True)
class Tally:
    """Counts as a table, with what a reader of them must know."""

    columns: list[str]
    rows: list[list[Any]]  # a number that is not known is None
    notes: list[str]  # what was left out, or could not be read


@dataclass(frozen=True, kw_only=True)
class Choice:
    """Which rows count, as ``Review.tally`` describes."""

    sound: str | None = None
    scores: tuple[float, float] = (0, math.inf)
    file: str = ""
    days: tuple[str, str] = ("", "")
    mark: Marked | None = None
    unknown: bool = False

    def covers(self, file: str, cell: Cell) -> bool:
        first, last = self.days
        if (first or last) and not (cell.day and first <= cell.day <= (last or "9999")):
            return False
        return self.file.casefold() in file.casefold()

    def has_score(self, row: Annotation) -> bool:
        """A least score of 0 keeps all, also on a scale that goes below it."""
        least, greatest = self.scores
        return (least or -math.inf) <= (row.score or 0) <= greatest

    def has_mark(self, row: Annotation) -> bool:
        if self.mark == "confirmed":
            return is_confirmed(row)
        return self.mark in (None, row.mark or "none")


@dataclass
class Calls:
    """Each has its place in all three lists. A tuple for each would take as much memory again."""

    sounds: list[str] = field(default_factory=list)
    cells: list[Cell] = field(default_factory=list)
    rows: list[Annotation] = field(default_factory=list)

    def add(self, sound: str, cell: Cell, row: Annotation) -> None:
        self.sounds.append(sound)
        self.cells.append(cell)
        self.rows.append(row)


@dataclass
class Sample:
    """The calls that count, and the listening in which they were sought."""

    calls: Calls = field(default_factory=Calls)
    visits: list[Visit] = field(default_factory=list)
    sounds: list[str] = field(default_factory=list)  # for which no call means a zero
    notes: list[str] = field(default_factory=list)  # of what was left out on purpose
    doubts: list[str] = field(default_factory=list)  # of what could not be read

    def rows(self) -> list[Annotation]:
        """Each under the name by which it counts."""
        named = zip(self.calls.rows, self.calls.sounds, strict=True)
        return [replace(row, label=sound) for row, sound in named]

    def counts(self, by: Sequence[Grouping], *, zeros: bool = True) -> dict[Kind, int]:
        """In order. With ``zeros``, each recorded site, day or hour is there."""
        counts: Counter[Kind] = Counter()
        heard = Counter(zip(self.calls.sounds, self.calls.cells, strict=True))
        for (sound, cell), calls in heard.items():
            counts[_kind(by, sound, cell)] += calls
        if zeros and set(by) != {"sound"}:
            for visit in {visit._replace(file="", seconds=0) for visit in self.visits}:
                for sound in filter(visit.seeks, self.sounds) if "sound" in by else [""]:
                    counts[_kind(by, sound, visit.cell)] += 0
        return dict(sorted(counts.items()))

    def hours(self, by: Sequence[Grouping], sound: str | None = None) -> dict[Kind, float]:
        """Recorded, by the groupings other than sound. NaN where some of them are not known.

        With a ``sound``, only those count in which it was sought.
        """
        hours: dict[Kind, float] = {}
        for _, cell, seconds, _ in (v for v in self.visits if sound is None or v.seeks(sound)):
            kind = tuple(getattr(cell, key) for key in by if key != "sound")
            hours[kind] = hours.get(kind, 0) + (math.nan if seconds is None else seconds / 3600)
        return hours


def sampled(
    census: Census,
    rows: Sequence[Annotation],
    choice: Choice,
    by: Sequence[Grouping],
    only: Iterable[int] | None = None,
) -> Sample:
    """``rows`` are the census's, with their latest marks and scores. ``only`` numbers some."""
    if wrong := set(by) - set(GROUPINGS):
        raise UsageError(f"Calls cannot be counted by {min(wrong)!r}. Use {GROUPINGS}.")
    sought = census.effort.sounds if census.effort else []
    labels = dict.fromkeys(name for row in rows for name in (row.label, row.true_label) if name)
    names = _spellings([*sought, *labels])
    wanted = choice.sound and _known(choice.sound, set(names.values()), census)
    is_unknown, copies = cache(is_novel), census.copies(rows)
    sample, left_out = Sample(), Counter[str]()
    sample.doubts += _on_scores(census, choice)
    for number in range(len(rows)) if only is None else only:
        row, cell = rows[number], census.cells[number]
        name = names[row.true_label or row.label]
        if wanted not in (None, name) or not choice.has_mark(row):
            continue
        if not choice.covers(row.file, cell) or (row.mark == "wrong" and not row.true_label):
            continue
        if row.file in copies or not choice.has_score(row):
            continue
        is_asked_for = choice.unknown or wanted or row.true_label
        if row.is_echo:
            left_out["of sounds that another source heard better"] += 1
        elif row.is_unverified and not choice.mark:
            left_out["that the table says are not verified"] += 1
        elif is_unknown(name) and row.kind != "known" and not is_asked_for:
            left_out["of unknown sounds, unless they are asked for"] += 1
        elif row.kind in NO_SOUNDS and not (is_asked_for or "sound" in by):
            left_out["of talk, music or abnormal sound"] += 1
        else:
            sample.calls.add(name, cell, row)
    if choice.mark == "confirmed":
        left_out["that are unmarked or unsure"] = sum(r.mark in (None, "unsure") for r in rows)
    sample.notes += (f"Left out: {doubts.rows(n)} {why}." for why, n in left_out.items() if n)
    if copies:
        sample.notes.append(
            f"Left out: the copies of other recordings, such as {min(copies)} ({len(copies):,})."
        )
    sample.visits = [v for v in census.visits if v.file not in copies and choice.covers(*v[:2])]
    sample.visits = [visit for visit in sample.visits if not wanted or visit.seeks(wanted)]
    if not census.effort or len(sought) > MOST_SOUNDS:  # no zeros for thousands of species
        sought = [names[label] for label in {row.label for row in rows} if not is_unknown(label)]
    sample.sounds = [wanted] if wanted else sorted({*sought, *[NOVEL_LABEL] * choice.unknown})
    sample.doubts += [*_on_times(census, sample, by, choice), *doubts.on_clocks(census, by)]
    return sample


def tally(census: Census, sample: Sample, by: Sequence[Grouping]) -> Tally:
    counts, hours = sample.counts(by), cache(partial(sample.hours, by))
    notes = notes_on(census, sample)
    if set(by) == {"sound"} and (unheard := [s for s in sample.sounds if (s,) not in counts]):
        notes.append(f"No call of {', '.join(unheard)} counts.")
    if not census.effort:
        rows = [[*kind, calls] for kind, calls in counts.items()]
        return Tally(columns=[*by, "calls"], rows=rows, notes=notes)
    rows = []
    for kind, calls in counts.items():
        cell = dict(zip(by, kind, strict=True))
        sound = cell.pop("sound", None)
        sought = sound if census.unheard and sound in census.effort.sounds else None
        recorded = hours(sought).get(tuple(cell.values()), 0)
        rates = [round(recorded, 6), round(calls / recorded, 3)] if recorded > 0 else [None, None]
        rows.append([*kind, calls, *rates])
    return Tally(columns=[*by, "calls", "hours", "calls_per_hour"], rows=rows, notes=notes)


def detection_history(census: Census, sample: Sample) -> Tally:
    """A row for each site, in the wide form of R's unmarked. Each day is one occasion."""
    if not census.effort:
        raise ScenekitError(
            f"{effort_path(census.table.path)} is not there, so a silent day cannot be told from "
            "one that was not recorded. Scan again with -o, or copy that file with its table."
        )
    counts, hours = sample.counts(("site", "day")), sample.hours(("site", "day"))
    days = days_between({day for _, day in hours if day})
    rows = []
    for site in sorted({site for site, day in hours if day}):
        heard = [min(1, counts[site, day]) if (site, day) in counts else None for day in days]
        recorded = (hours.get((site, day), math.nan) for day in days)
        rows.append([site, *heard, *(None if math.isnan(h) else round(h, 6) for h in recorded)])
        rows[-1] += days
    occasions = range(1, len(days) + 1)
    columns = ["site", *(f"{name}.{n}" for name in ("y", "hours", "date") for n in occasions)]
    return Tally(columns=columns, rows=rows, notes=notes_on(census, sample))


def notes_on(census: Census, sample: Sample) -> list[str]:
    return [*sample.doubts, *sample.notes, *doubts.on_effort(census)]


def days_between(days: Collection[str]) -> list[str]:
    """Every one from the first to the last."""
    if not days:
        raise ScenekitError(
            "This needs clock times, and no file has one in its header or its name, as in "
            "20260101_053000.WAV. Rename the recordings, or look at one at a time."
        )
    first, last = date.fromisoformat(min(days)), date.fromisoformat(max(days))
    if (last - first).days >= MOST_DAYS:
        raise ScenekitError(
            f"The files run from {first} to {last}. Leave out those whose clock was not set."
        )
    return [str(first + timedelta(day)) for day in range((last - first).days + 1)]


def _kind(by: Sequence[Grouping], sound: str, cell: Cell) -> Kind:
    return tuple(sound if key == "sound" else getattr(cell, key) for key in by)


def _spellings(labels: Iterable[str]) -> dict[str, str]:
    """For each label, the first that differs from it at most in letter case and spaces."""
    first: dict[str, str] = {}
    return {
        label: first.setdefault(spelling(label).casefold(), label)
        for label in dict.fromkeys(labels)
    }


def _known(sound: str, names: Collection[str], census: Census) -> str:
    if name := among(sound, names) or among(_spellings([*names, sound])[sound], names):
        return name
    if is_novel(sound):
        return NOVEL_LABEL
    raise UsageError(
        f"{census.table.path} has no sound named {sound!r}. It has: {', '.join(sorted(names))}."
    )


def _on_scores(census: Census, choice: Choice) -> list[str]:
    if choice.scores[0] <= 0 and choice.scores[1] >= 1:
        return []
    path, rows = census.table.path, census.table.rows
    unread = [row for row in rows if row.score is None]
    if unread and len(unread) == len(rows):
        raise UsageError(
            f"{path} has no column of scores that can be read. Call it `score`, with numbers from "
            "0 to 1, or ask for no score."
        )
    notes = []
    if unread:
        notes.append(
            f"No score can be read in {doubts.rows(len(unread))}, such as line {unread[0].line}."
        )
    if any(not 0 <= (row.score or 0) <= 1 for row in rows):
        notes.append(
            "Some scores lie outside 0 to 1. If they are percentages, head them `score %`."
        )
    return notes


def _on_times(census: Census, sample: Sample, by: Sequence[Grouping], choice: Choice) -> list[str]:
    advice = "Write the column `time` as 2026-05-01 05:30, or date the recordings' names."
    if any(choice.days) and (undated := sum(not cell.day for cell in census.cells)):
        return [f"Left out: {doubts.rows(undated)} whose time cannot be read. {advice}"]
    for key in ("day", "hour"):
        if key in by and (undated := sum(not getattr(cell, key) for cell in sample.calls.cells)):
            return [f"No {key} can be read for {doubts.rows(undated)}. {advice}"]
    return []
