"""Where a recording was made: its folder, less whatever in that only tells the time."""

import re
from collections.abc import Iterable
from functools import lru_cache

from scenekit.audio.metadata.dates import time_in_name
from scenekit.audio.metadata.folders import MONTHS, folder_of, last_date
from scenekit.audio.suffixes import RECORDINGS, stem_of

MONTH = rf"(0[1-9]|1[0-2]|({'|'.join(MONTHS)})[a-z]*)"
WEEKDAYS = "(mon|tues|wednes|thurs|fri|satur|sun)day"
WEEKDAY = rf"(?i:(?<![a-z])({WEEKDAYS}|mon|tues?|wed|thu|thurs|fri|sat|sun)(?![a-z]))"
PERIODS = rf"(?i)(day|night)[-_ ]?\d+|(19|20)\d\d[-_.]{MONTH}|{WEEKDAYS}"  # each a whole folder
SHORT_DATES = ("%y%m%d", "%y-%m-%d", "%d%m%y", "%m%d%y", "%d-%m-%y", "%m-%d-%y", "%m-%d", "%Y%m")
COPY_FOLDERS = {"compressed", "converted", *(suffix[1:] for suffix in RECORDINGS)}
COPY_ENDINGS = r"( \(\d+\)|[-_ ]+(copy|compressed|converted)( \d+)?)$"


def sites_of(files: Iterable[str]) -> dict[str, str]:
    """The site of each file. One that lies in no folder has ``"."``."""
    files = list(files)
    # A number after a day may be a site's, unless it is the hour of every such recording.
    are_hours = all(_is_its_hour(file) for file in files if _hour(folder_of(file)))
    return {file: _site(file, are_hours) for file in files}


def original_of(file: str) -> tuple[str, ...]:
    """What a recording has in common with a copy of it that lies nearby."""
    *folders, name = file.replace("\\", "/").casefold().split("/")
    stem = re.sub(COPY_ENDINGS, "", stem_of(stem_of(name)))
    return *(folder for folder in folders if folder not in COPY_FOLDERS), stem


def _site(file: str, are_hours: bool) -> str:
    folders = _undated(folder_of(file.removeprefix("./").lstrip()), are_hours).split("/")
    if any(re.fullmatch(r"\d\d[-_.]?\d\d([-_.]?\d\d)?", folder) for folder in folders):
        began = time_in_name(file)  # only its own date tells such a folder from a site's number
        own = {f"{began:{form}}" for form in SHORT_DATES} if began else set()
        folders = [folder for folder in folders if re.sub("[_.]", "-", folder) not in own]
    return "/".join(folders) or "."


@lru_cache(1024)
def _undated(folder: str, are_hours: bool) -> str:
    if dated := last_date(folder):
        before = re.sub(rf"{WEEKDAY}[-_., ]*$", "", dated.before).rstrip("-_. ")
        after = dated.after[len("/00") :] if are_hours and _hour(folder) else dated.after
        after = re.sub(rf"^[-_., (]*{WEEKDAY}\)?", "", after)
        if not before or before.endswith("/"):
            after = after.lstrip("-_. ").removeprefix("/")
        return _undated((before + after).rstrip("/"), are_hours=False)
    return "/".join(part for part in folder.split("/") if not re.fullmatch(PERIODS, part))


@lru_cache(1024)
def _hour(folder: str) -> str | None:
    dated = last_date(folder)
    found = dated and re.match(r"/(\d\d)(/|$)", dated.after)
    return found[1] if found else None


def _is_its_hour(file: str) -> bool:
    began = time_in_name(file)
    return began is not None and f"{began:%H}" == _hour(folder_of(file))
