"""What a reader of some counts must know of the recordings and their clocks."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from itertools import pairwise

from scenekit.reports.census import Census
from scenekit.reports.groupings import Grouping
from scenekit.tables.effort import effort_path

FIRST_YEAR = "1990"  # no recorder of these files is older
LONG_GAP_DAYS = 300  # after some files of a 1 January, which a clock shows when it has been reset


def rows(number: int) -> str:
    return "1 row" if number == 1 else f"{number:,} rows"


def on_effort(census: Census) -> Iterator[str]:
    name, effort = effort_path(census.table.path).name, census.effort
    if not effort:
        yield (
            f"Without {name}, which `scan -o` leaves beside its table, the hours recorded are not "
            "known, and a site or day that heard nothing may be missing. Give the recordings' "
            "folder with --recordings."
        )
    elif census.strangers:
        yield (
            f"{name} lacks {len(census.strangers):,} of the table's recordings, such as "
            f"{census.strangers[0] or 'one with no name'}, so their hours are not known."
        )
    if effort and (deleted := effort.events - len(census.table.rows)) > 0:
        yield f"The table has {rows(deleted)} fewer than its scan wrote, as if not heard."
    if silent := [file for file, recorded in census.recorded.items() if recorded.is_silent]:
        yield f"Left out: the recordings that hold only silence, such as {_some(silent)}."
    if unheard := census.unheard:
        yield (
            f"Not every sound was sought in every recording, such as {_some(unheard)}. A sound has "
            "zeros and hours only where it was. Scan again with all of them there."
        )
    if census.namesakes:
        yield "{} and {} may be one recording. Both are counted.".format(*census.namesakes)


def on_clocks(census: Census, by: Sequence[Grouping]) -> Iterator[str]:
    if not {"day", "hour"} & set(by):
        return
    starts = [recorded.start for recorded in census.recorded.values() if recorded.start]
    times = starts or (row.time for row in census.table.rows if isinstance(row.time, datetime))
    if len(zones := {time.utcoffset(): time for time in times}) > 1:
        names = sorted(f"UTC{time:%z}" if time.tzinfo else "none stated" for time in zones.values())
        yield (
            f"The clocks keep different time zones ({', '.join(names)}). Each day and hour is by "
            "its own recorder's clock, so one moment may fall in two."
        )
    days = sorted({visit.cell.day for visit in census.visits} - {""})
    gaps = ((date.fromisoformat(b) - date.fromisoformat(a)).days for a, b in pairwise(days))
    is_reset = days and days[0].endswith("-01-01") and any(gap > LONG_GAP_DAYS for gap in gaps)
    if is_reset or (days and days[0] < FIRST_YEAR):
        file = next(visit.file for visit in census.visits if visit.cell.day == days[0])
        yield (
            f"{file or 'A row'} is dated {days[0]}, as by a clock that was never set. The days and "
            "hours of such recordings are wrong. Rename them, or leave them out."
        )


def _some(files: Sequence[str]) -> str:
    return f"{files[0]} ({len(files):,})"
