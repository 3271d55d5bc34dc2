"""The table of ``scan --trend``: a departure for each second."""

import csv
import math
from array import array
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from itertools import groupby
from pathlib import Path
from typing import NamedTuple, TextIO

import numpy as np

from scenekit.base.arrays import Floats
from scenekit.base.text import inert_path
from scenekit.errors import ScenekitError, cause

COLUMNS = ["file", "onset", "time", "departure"]


class Trend(NamedTuple):
    """Of one recording."""

    file: str
    start: datetime | None  # by the clock
    onsets: Floats  # in seconds, as it plays
    departures: Floats
    expansion: float = 1


def write_header(output: TextIO) -> None:
    output.write(f"\ufeff{','.join(COLUMNS)}\n")  # the mark tells Excel that it is UTF-8


def write_rows(output: TextIO, trend: Trend) -> None:
    file = inert_path(trend.file)
    table = csv.writer(output, lineterminator="\n")
    for onset, departure in zip(trend.onsets, trend.departures, strict=True):
        time = trend.start and trend.start + timedelta(seconds=float(onset) / trend.expansion)
        when = time.isoformat(" ", "seconds") if time else ""
        table.writerow((file, f"{onset:.2f}", when, f"{departure:.3f}"))


def is_trend(path: Path) -> bool:
    with suppress(OSError):
        if path.is_file():
            with path.open(encoding="utf-8-sig", errors="replace") as file:
                return file.readline(100).strip().replace('"', "").split(",") == COLUMNS
    return False


def read_trends(path: Path) -> list[Trend]:
    """Row by row, since weeks of them would not fit in memory as text."""
    try:
        with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
            rows = csv.reader(file)
            if next(rows, None) != COLUMNS:
                raise ScenekitError(
                    f"{path} is no trend: its columns are not {', '.join(COLUMNS)}. Write one "
                    "with `scenekit scan --trend`."
                )
            by_file = groupby(filter(None, rows), key=lambda row: row[0])
            return [_trend(name, own) for name, own in by_file]
    except OSError as error:
        raise ScenekitError(f"{path} cannot be read: {cause(error)}. Check the path.") from error
    except (ValueError, OverflowError, csv.Error) as error:
        raise ScenekitError(
            f"{path}, line {rows.line_num}, is not as `scenekit scan --trend` wrote it ({error}). "
            "Mend it, or scan again."
        ) from error


def _trend(file: str, rows: Iterator[Sequence[str]]) -> Trend:
    onsets, departures, start = array("d"), array("f"), None
    for _, onset, time, departure in rows:
        onsets.append(float(onset))
        departures.append(float(departure))
        if not (0 <= onsets[-1] < 1e9 and 0 <= departures[-1] < math.inf):
            raise ValueError("a number is out of range")
        if time and not start:
            start = datetime.fromisoformat(time) - timedelta(seconds=onsets[-1])
    return Trend(file, start, np.asarray(onsets), np.asarray(departures))
