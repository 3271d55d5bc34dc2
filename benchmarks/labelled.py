"""Tables of labelled calls, and the rule by which a found call is right."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

OVERLAP = 0.3  # of their union, at which two calls are the same


class Call(NamedTuple):
    file: str
    onset: float
    offset: float
    label: str


def read_calls(table: Path) -> list[Call]:
    """In order of file and time. Of a scan's table, only the known events count."""
    with table.open(newline="", encoding="utf-8-sig") as file:
        rows = [row for row in csv.DictReader(file) if row.get("kind") in (None, "known")]
    return sorted(
        Call(Path(row["file"]).name, float(row["onset"]), float(row["offset"]), row["label"])
        for row in rows
    )


def write(table: Path, header: Sequence[str], rows: Iterable[Sequence]) -> None:
    with table.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([header, *rows])


def shared_seconds(one: Call, other: Call) -> float:
    if one.file != other.file:
        return 0
    return max(0, min(one.offset, other.offset) - max(one.onset, other.onset))


def is_same(one: Call, other: Call) -> bool:
    """Whether they lie in the same place, whatever their labels."""
    union = max(one.offset, other.offset) - min(one.onset, other.onset)
    return one.file == other.file and shared_seconds(one, other) >= OVERLAP * union


def count_right(true: list[Call], found: list[Call]) -> int:
    """The most pairs of a true and a found call that agree, where no call is in two pairs."""
    from scipy.optimize import linear_sum_assignment  # slow to import, and the peer needs none

    agree = np.zeros((len(true), len(found)), bool)
    for row, one in enumerate(true):
        agree[row] = [one.label == other.label and is_same(one, other) for other in found]
    return int(agree[linear_sum_assignment(agree, maximize=True)].sum())
