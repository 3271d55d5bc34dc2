"""The dates in the names of a recording's folders."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from functools import lru_cache

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
YEAR = r"(?P<Y>(?:19|20)\d\d)"
MONTH = rf"(?P<m>\d\d?|(?:{'|'.join(MONTHS)})[a-z]*)"
DAY = r"(?P<d>\d\d?)"
CLOCK = r"(?:[-_T ]?(?P<clock>\d\d(?:[-_.:]?\d\d){1,2})Z?)?"
DATES = (  # each in one folder's name, or in several
    rf"{YEAR}[-_./ ]{MONTH}[-_./ ]{DAY}{CLOCK}",
    rf"{YEAR}(?P<m>\d\d)/?(?P<d>\d\d)(?:{CLOCK}|(?P<hour>\d\d))",
    rf"{DAY}[-_. ]?{MONTH}[-_. ]?{YEAR}(?<=\D....)",
    rf"{MONTH}[-_. ]{DAY},?[-_. ]{YEAR}",
    rf"(?P<d>\d\d)(?P<m>\d\d){YEAR}",
    rf"(?P<m>\d\d)(?P<d>\d\d){YEAR}",
)


@dataclass(frozen=True)
class Dated:
    """A date in a path, and what stands on either side of it."""

    before: str
    day: date
    after: str
    is_sure: bool  # else the day and the month may be the other way round


def folder_of(file: str) -> str:
    return file.replace("\\", "/").rpartition("/")[0]


@lru_cache(1024)
def last_date(folder: str) -> Dated | None:
    """The innermost of the folders' dates. An hour that is joined to it is left after it."""
    return max(_dates(folder), key=lambda dated: -len(dated.after), default=None)


def _dates(folder: str) -> Iterator[Dated]:
    for pattern in DATES:
        for found in re.finditer(rf"(?<![^\W_]){pattern}(?![^\W_])", folder, re.IGNORECASE):
            is_number = found["m"].isdecimal()
            month = int(found["m"]) if is_number else MONTHS.index(found["m"][:3].lower()) + 1
            hour = found.groupdict().get("hour")
            with suppress(ValueError):
                day = date(int(found["Y"]), month, int(found["d"]))
                is_year_first = found.start("Y") == found.start()
                yield Dated(
                    before=folder[: found.start()],
                    day=day,
                    after=(f"/{hour}" if hour else "") + folder[found.end() :],
                    is_sure=is_year_first or not is_number or day.day > 12 or day.day == month,
                )


def day_of(file: str) -> date | None:
    dated = last_date(folder_of(file))
    return dated.day if dated and dated.is_sure else None
