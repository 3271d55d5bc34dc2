"""When a recording began, as recorders and people write it into a file's path."""

import re
from contextlib import suppress
from datetime import UTC, datetime, time, timedelta, timezone
from pathlib import PureWindowsPath

from scenekit.audio.metadata.folders import folder_of, last_date
from scenekit.audio.places import absolute, place_of
from scenekit.audio.suffixes import stem_of
from scenekit.errors import warn

DATE = r"(?<!\d)(?P<Y>(?:19|20)\d\d)(?P<dash>[-_.]?)(?P<m>\d\d)(?P=dash)(?P<d>\d\d)"
BETWEEN = (
    r"(?P<between>[-_.$T ]{0,3}|[-_ ][a-z]+[-_ ])"  # or a word, as in "2026-05-01 at 05.30.00"
)
HALF = r"(?:\s?(?P<half>[AP])M(?![a-z]))?"
ZONE = r"(?:[_ (]?(?P<zone>(?:UTC|GMT|Z(?![a-z]))?(?:[+-]\d\d:?(?:00|30|45)(?!\d))?))?"
FRACTION = r"(?:(?:[.,]|(?=\d{3}(?:\d{3})?(?!\d)))(?P<fraction>\d{1,9}))?"
NO_COUNTER = r"(?!000\d(?!00))"  # six digits that begin with 000 are mostly a counter
# Any words, such as a camera's name or "a las". A number among them is short, and follows a word.
WORDS = r"(?P<between>,?(?:[-_., ]{1,3}\d*[^\W\d_][^\W_]*(?:[-_ ]\d\d?)??){0,6}?[-_., ]{1,3})"
PATTERNS = (
    rf"{DATE}{BETWEEN}(?P<H>\d\d)(?P<M>\d\d)(?P<S>\d\d){FRACTION}(?!\d){ZONE}",
    rf"{DATE}{WORDS}(?P<H>\d\d?)(?P<sign>[-_.:])(?P<M>\d\d)(?P=sign)(?P<S>\d\d){FRACTION}(?!\d)"
    rf"{HALF}{ZONE}",
    rf"{DATE}{BETWEEN}(?P<H>\d\d?)[-_.:h](?P<M>\d\d)(?:[-_.:m](?P<S>\d\d){FRACTION}s?)?(?!\d)"
    rf"{HALF}{ZONE}",
    rf"{DATE}(?P<between>T)(?P<H>\d\d)(?P<M>\d\d)(?!\d){ZONE}",
    rf"{DATE}{WORDS}{NO_COUNTER}(?P<H>\d\d)(?P<M>\d\d)(?P<S>\d\d){FRACTION}(?!\d){ZONE}",
    rf"{DATE}{WORDS}(?P<H>\d\d?)[.:h](?P<M>\d\d)(?:m(?P<S>\d\d)s?)?(?!\d){HALF}{ZONE}",
    r"^\d+\.(?P<Y>\d\d)(?P<m>\d\d)(?P<d>\d\d)(?P<H>\d\d)(?P<M>\d\d)(?P<S>\d\d)(?!\d)",  # SoundTrap
)
# Seconds, or thousandths or millionths of them, since 1970
UNIX = rf"(?<!\d)(?<!\d\.)(?P<seconds>[12]\d{{9}}){FRACTION}(?!\d)"
EARLIEST_UNIX = datetime(2010, 1, 1, tzinfo=UTC)  # an earlier or a future time is another number
# A time with no date, in a day's folder
CLOCKS = (
    r"(?<!\d)(\d\d)[-_.:h](\d\d)[-_.:m](\d\d)(?!\d)",
    rf"(?<!\d){NO_COUNTER}(\d\d)(\d\d)(\d\d)(?!\d)",
    r"^(\d\d)[-.:h](\d\d)()$",
)
DISAGREEING_SECONDS = 60
ZONE_SECONDS = 900  # all zones differ by a multiple of this
FARTHEST_ZONES = timedelta(hours=26)


def start_time(file: str, stated: datetime | None) -> datetime | None:
    """What the header ``stated``, or else the name. It has a zone only where one was given."""
    named = time_in_name(absolute(place_of(file))) if file else None
    if stated and named:
        apart = abs(stated.replace(tzinfo=None) - named.replace(tzinfo=None))
        odd = (apart.total_seconds() + DISAGREEING_SECONDS) % ZONE_SECONDS
        if apart > FARTHEST_ZONES or odd > 2 * DISAGREEING_SECONDS:
            warn(
                f"{file} began at {stated:%Y-%m-%d %H:%M:%S} by its header, and at "
                f"{named:%Y-%m-%d %H:%M:%S} by its name. Using the header."
            )
        elif named.tzinfo and not stated.tzinfo and apart.total_seconds() < DISAGREEING_SECONDS:
            return stated.replace(tzinfo=named.tzinfo)
    return stated or named


def time_in_name(file: str) -> datetime | None:
    """By its own name, or else by that and its folders'."""
    name = PureWindowsPath(file).name
    for pattern in PATTERNS:
        for found in re.finditer(pattern, name, re.IGNORECASE):
            with suppress(ValueError):
                return _moment(found)
    if moment := _unix_time(name):
        return moment
    stem = name.partition(".")[0]
    if re.fullmatch(r"[56][0-9A-F]{7}", stem) and not stem.isdecimal():  # early AudioMoths
        return datetime(1970, 1, 1) + timedelta(seconds=int(stem, 16))
    return _time_in_folders(folder_of(file), stem_of(name))


def recorder_of(file: str) -> str:
    """What the names of one recorder's files have in common: all but times and counters."""
    stem = stem_of(PureWindowsPath(file).name)
    for pattern in PATTERNS:
        if found := re.search(pattern, stem, re.IGNORECASE):
            after = re.sub(pattern, "", stem[found.end() :], flags=re.IGNORECASE)
            return stem[: found.start("Y")] + re.sub(r"\d{3,}", "", after)
    return re.sub(r"^[0-9A-F]{8}|\d{2,}|^\d$", "", stem)


def _unix_time(name: str) -> datetime | None:
    for found in re.finditer(UNIX, name):
        moment = datetime.fromtimestamp(int(found["seconds"]), UTC)
        if EARLIEST_UNIX <= moment <= datetime.now(UTC) + FARTHEST_ZONES:
            return moment.replace(microsecond=int((found["fraction"] or "").ljust(6, "0")[:6]))
    return None


def _time_in_folders(folder: str, stem: str) -> datetime | None:
    """As in ``2026-05-01/053000``, or a camera's ``2026-05-01/05/porch/30.00``."""
    if not ((dated := last_date(folder)) and dated.is_sure):
        return None
    clocks = [found.groups() for pattern in CLOCKS if (found := re.search(pattern, stem))]
    hour = re.match(r"/(\d\d)(/|$)", dated.after)
    if hour and (rest := re.fullmatch(r"(\d\d)(?:[-_.M]?(\d\d)(?:S.*)?)?", stem, re.IGNORECASE)):
        clocks = [(hour[1], *rest.groups(""))]
    for clock in clocks:
        with suppress(ValueError):
            hours, minutes, seconds = (int(part or 0) for part in clock)
            return datetime.combine(dated.day, time(hours, minutes, seconds))
    return None


def _moment(found: re.Match[str]) -> datetime:
    parts = found.groupdict("")
    year, month, day, hour, minute, second = (int(parts.get(key) or 0) for key in "YmdHMS")
    microseconds = int(parts.get("fraction", "").ljust(6, "0")[:6])
    if half := parts.get("half"):
        hour = hour % 12 + 12 * (half.upper() == "P")
    zone = parts.get("zone", "").upper()
    is_iso = parts.get("between", "").upper() == "T" or "(" in found[0]
    if zone.startswith("-") and not is_iso:  # it is as likely a counter, or the time of the end
        zone = ""
    if year < 100:
        year += 2000
    return datetime(year, month, day, hour, minute, second, microseconds, zone_of(zone))


def zone_of(text: str) -> timezone | None:
    """From ``Z``, ``UTC``, ``UTC-5``, ``+0530`` or ``GMT+05:30``."""
    if found := re.search(r"([+-])(\d\d?):?(\d\d)?$", text):
        shift = timedelta(hours=int(found[2]), minutes=int(found[3] or 0))
        if shift > timedelta(hours=14):
            return None
        return timezone(shift if found[1] == "+" else -shift)
    return UTC if text else None
