"""Scoring found events against annotations, by the metrics of Mesaros, Heittola and Virtanen."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import TypeAlias

from scenekit.dictionary.names import is_novel, spelling
from scenekit.events import NOVEL_LABEL, Event
from scenekit.tables.annotations import Annotation

Timed: TypeAlias = Annotation | Event
Pairs: TypeAlias = Iterable[tuple[Sequence[Timed], Sequence[Timed]]]  # per file: true, found

COLLAR_SECONDS = 0.5


@dataclass(frozen=True)
class Counts:
    right: int = 0
    found: int = 0
    true: int = 0

    def __add__(self, other: "Counts") -> "Counts":
        return Counts(self.right + other.right, self.found + other.found, self.true + other.true)

    @property
    def measures(self) -> tuple[float, float, float]:
        """Precision, recall and F1. Each is NaN where there is nothing to divide by."""
        precision, recall, f1 = (
            top / bottom if bottom else math.nan
            for top, bottom in (
                (self.right, self.found),
                (self.right, self.true),
                (2 * self.right, self.found + self.true),
            )
        )
        return precision, recall, f1


def score(
    pairs: Pairs, *, by_event: bool, taught: Sequence[str] | None = None
) -> dict[str, Counts]:
    """Per label, over one-second segments, or over events whose onsets lie within the collar.

    Letter case is ignored. Given what was ``taught``, any other label counts as novel.
    """
    canonical = naming(taught)
    totals: dict[str, Counts] = defaultdict(Counts)
    for pair in pairs:
        sides: dict[str, tuple[list[Timed], list[Timed]]] = defaultdict(lambda: ([], []))
        for side, rows in enumerate(pair):
            for row in rows:
                sides[canonical(row.label)][side].append(row)
        for label, (true, found) in sides.items():
            totals[label] += _by_event(true, found) if by_event else _by_segment(true, found)
    return dict(sorted(totals.items()))


def naming(taught: Sequence[str] | None) -> Callable[[str], str]:
    """From a label as a table spells it to the one under which it is scored."""
    names = {spelling(name).casefold(): name for name in taught or ()}

    @cache
    def canonical(label: str) -> str:
        if label in (*(taught or ()), NOVEL_LABEL):
            return label
        is_named = taught is None and not is_novel(label)
        return names.setdefault(spelling(label).casefold(), label if is_named else NOVEL_LABEL)

    return canonical


def _by_segment(true: list[Timed], found: list[Timed]) -> Counts:
    # Counted from the spans, since a wrong time in a table could make a set of seconds huge.
    true_count, found_count, either = (_covered(rows) for rows in (true, found, true + found))
    return Counts(true_count + found_count - either, found_count, true_count)


def _covered(rows: list[Timed]) -> int:
    count = reached = 0
    for first, last in sorted((int(row.onset), math.ceil(row.offset or 0)) for row in rows):
        count += max(0, last - max(first, reached))
        reached = max(reached, last)
    return count


def _by_event(true: list[Timed], found: list[Timed]) -> Counts:
    """On a line, pairing each with the earliest that is free and near enough is optimal."""
    free, right = sorted((row.onset for row in found), reverse=True), 0
    for onset in sorted(row.onset for row in true):
        while free and onset - free[-1] > COLLAR_SECONDS:
            free.pop()
        if free and free[-1] - onset <= COLLAR_SECONDS:
            free.pop()
            right += 1
    return Counts(right, len(found), len(true))
