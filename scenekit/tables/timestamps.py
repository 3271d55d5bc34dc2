"""Dates and times of day, as spreadsheets save them."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from functools import cached_property

from scenekit.audio.metadata.folders import MONTHS

NUMBERS = r"(\d{1,4})([-./]) ?(\d\d?)\2 ?(\d{4}|\d\d?)(?!\d)"
WORDS = (
    r"(?P<d>\d\d?)[-. ]+(?P<m>[a-z]{3})[a-z]*[-., ]+(?P<Y>\d{4}|\d\d)\b",
    r"(?P<m>[a-z]{3})[a-z]*\.? (?P<d>\d\d?),? (?P<Y>\d{4})",
)
CLOCK = r"(\d\d?)[:.](\d\d)(?:[:.](\d\d)(?:[.,]\d+)?|(?![.,]\d))(?:\s*([ap])\.?m)?"
SERIAL = r"[3-6]\d{4}([.,]\d+)?"  # days since SERIAL_ORIGIN: what a cell shows with no format
SERIAL_ORIGIN = datetime(1899, 12, 30)


def exact_moment(text: str) -> datetime | None:
    """None unless it is a date and a time in ISO 8601, as ``scan`` writes them."""
    try:
        return datetime.fromisoformat(text) if text[4:5] == "-" and len(text) > 10 else None
    except ValueError:
        return None


class Calendar:
    """Reads one table's dates. Whether 01/05 is in May or in January, only its others can tell."""

    def __init__(self, texts: Iterable[str]) -> None:
        self._texts = texts

    def moment(self, *cells: str) -> date | None:
        """A ``datetime`` if the cells give a time of day too. None if they could mean two days."""
        if not (text := " ".join(cells).strip().casefold()):
            return None
        if re.fullmatch(SERIAL, text):
            days = float(text.replace(",", "."))
            moment = SERIAL_ORIGIN + timedelta(seconds=round(days * 86_400))
            return moment.date() if text.isdecimal() else moment
        with suppress(ValueError):
            day, rest = self._day(text)
            if not (clock := re.search(CLOCK, re.sub(NUMBERS, "", rest))):
                return day
            hour, minute, second = (int(part or 0) for part in clock.groups()[:3])
            if clock[4]:
                hour = hour % 12 + (12 if clock[4] == "p" else 0)
            return datetime.combine(day, time(hour, minute, second))
        return None

    def _day(self, text: str) -> tuple[date, str]:
        """The date, and the text after it. Raises ValueError if there is none."""
        for pattern in WORDS:
            if (found := re.search(pattern, text)) and found["m"] in MONTHS:
                month = MONTHS.index(found["m"]) + 1
                return date(_year(found["Y"]), month, int(found["d"])), text[found.end() :]
        if not (found := re.search(NUMBERS, text)):
            raise ValueError(text)
        first, second, last = (int(found[group]) for group in (1, 3, 4))
        if len(found[1]) == 4:
            return date(first, second, last), text[found.end() :]
        if first != second and len(self._orders) != 1:
            raise ValueError(text)
        day, month = (first, second) if "day first" in self._orders else (second, first)
        return date(_year(found[4]), month, day), text[found.end() :]

    @cached_property
    def _orders(self) -> set[str]:
        """Those for which some date of the table speaks."""
        orders = set()
        for text in self._texts:
            if (found := re.search(NUMBERS, text)) and len(found[1]) < 4:
                if int(found[3]) > 12:
                    orders.add("month first")
                elif int(found[1]) > 12 or found[2] == ".":
                    orders.add("day first")
        return orders


def _year(digits: str) -> int:
    return int(digits) if len(digits) == 4 else 2000 + int(digits)
