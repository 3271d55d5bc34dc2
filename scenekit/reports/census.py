"""Where and when each row of a table was heard, and where and when anyone listened."""

import os
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date, datetime, timedelta
from functools import cache, cached_property, lru_cache
from typing import NamedTuple

from scenekit.audio.metadata.dates import time_in_name
from scenekit.audio.metadata.folders import day_of
from scenekit.tables.annotations import Annotation, Table
from scenekit.tables.effort import Effort, Recorded
from scenekit.tables.sites import original_of, sites_of

HOUR = timedelta(hours=1)


class Cell(NamedTuple):
    """An hour at a site, by its recorder's clock. What is not known is empty."""

    site: str
    day: str  # as in 2026-05-01
    hour: str  # as in 05


class Visit(NamedTuple):
    """The part of one recording that lies in one cell."""

    file: str
    cell: Cell
    seconds: float | None  # None if only a table shows that it was recorded
    sounds: frozenset[str] | None = None  # that were sought in it, if not all

    def seeks(self, sound: str) -> bool:
        return self.sounds is None or sound in self.sounds


class Census:
    """``start_of`` reads a file's start from its header, where nothing else gives it.

    ``homes`` has the effort's name for each of the table's files, if those differ.
    """

    def __init__(
        self,
        table: Table,
        effort: Effort | None,
        start_of: Callable[[str], datetime | None] = lambda file: None,
        homes: Mapping[str, str] | None = None,
    ) -> None:
        self.homes = homes or {}
        self.table = table
        self.effort = effort
        self._named_start = cache(time_in_name)
        self._stated_start = cache(start_of)

    def time_of(self, row: Annotation) -> date | None:
        """A ``datetime``, unless only the day is known."""
        if row.time:
            return row.time
        recorded = self.recorded.get(row.file)
        if recorded and recorded.start:
            return _later(recorded.start, row.onset / recorded.expansion)
        if isinstance(row.saved_time, datetime):
            return row.saved_time
        if row.file and (start := self._named_start(row.file) or self._stated_start(row.file)):
            return _later(start, row.onset)
        return row.saved_time or day_of(row.file)

    @cached_property
    def cells(self) -> list[Cell]:
        """Of each row."""
        return [
            _cell(row.site or self.sites[row.file], self.time_of(row)) for row in self.table.rows
        ]

    @cached_property
    def visits(self) -> list[Visit]:
        """All the listening that is known of. A recording and its copy are both there."""
        visits = [
            Visit(file, _cell(self.sites[file], time), seconds, sounds)
            for file, recorded in self.recorded.items()
            if not recorded.is_silent and recorded.sounds != []
            for sounds in [None if recorded.sounds is None else frozenset(recorded.sounds)]
            for time, seconds in _by_hour(recorded)
        ]
        timed = {(visit.file, visit.cell) for visit in visits}
        heard = dict.fromkeys(zip((row.file for row in self.table.rows), self.cells, strict=True))
        visits += (Visit(file, cell, None) for file, cell in heard if (file, cell) not in timed)
        silent = set(self.strangers) - {file for file, _ in heard} - {""}
        visits += (
            Visit(file, _cell(self.sites[file], time_in_name(file) or day_of(file)), None)
            for file in silent
        )
        return visits

    @cached_property
    def strangers(self) -> list[str]:
        """The table's files of which the effort says nothing."""
        files = self.table.files if self.table.rows else filter(None, self.table.files)
        return [file for file in files if file not in self.recorded]

    @cached_property
    def unheard(self) -> list[str]:
        """The recordings in which some of the scan's sounds were not sought."""
        sought = set(self.effort.sounds if self.effort else ())
        own = ((file, recorded.sounds) for file, recorded in self.recorded.items())
        return [file for file, sounds in own if sounds is not None and sought - set(sounds)]

    def copies(self, rows: Sequence[Annotation]) -> set[str]:
        """The files to leave out. Of a recording and its copies, the most marked one stays."""
        families = defaultdict(list)
        for file, recorded in self.recorded.items():
            families[recorded.copy_of or recorded.file].append(file)
        if len(families) == len(self.recorded):
            return set()
        marks = Counter(row.file for row in rows if row.mark)
        kept = {max(files, key=marks.__getitem__) for files in families.values()}
        return set(self.recorded) - kept

    @cached_property
    def namesakes(self) -> tuple[str, str] | None:
        """Two of the strangers that may be one recording."""
        seen: dict[tuple[str, ...], str] = {}
        for file in self.strangers:
            if (first := seen.setdefault(original_of(file), file)) != file:
                return first, file
        return None

    @cached_property
    def recorded(self) -> dict[str, Recorded]:
        """By each file as the table spells it, or would."""
        if not self.effort:
            return {}
        folder, recordings = self.effort.folder, self.effort.recordings
        if self.homes:
            files = {home: file for file, home in self.homes.items()}
            return {files.get(recorded.file, recorded.file): recorded for recorded in recordings}
        if self.table.files == [""] and len(recordings) == 1 and self.table.rows:
            return {"": recordings[0]}

        def whole(file: str) -> str:
            file = file.replace("\\", "/").removeprefix("./").strip()
            return file if "://" in file else os.path.normpath(os.path.join(folder, file))  # noqa: PTH118

        spelt = {whole(file): file for file in self.table.files if file}
        are_whole = bool(spelt) and all(path == file for path, file in spelt.items())
        return {
            spelt.get(path := whole(recorded.file), path if are_whole else recorded.file): recorded
            for recorded in recordings
        }

    @cached_property
    def sites(self) -> dict[str, str]:
        """Of each file. A column of sites also speaks for the silent files of the same folder."""
        paths = {file: self.homes.get(file, file) for file in {*self.table.files, *self.recorded}}
        by_path = sites_of(paths.values())
        folders = {file: by_path[path] for file, path in paths.items()}
        stated = {row.file: row.site for row in self.table.rows if row.site}
        names = defaultdict(set)
        for file, site in stated.items():
            names[folders[file]].add(site)
        agreed = {folder: min(sites) for folder, sites in names.items() if len(sites) == 1}
        return {
            file: stated.get(file) or agreed.get(folder, folder) for file, folder in folders.items()
        }


def _later(start: datetime, seconds: float) -> datetime | None:
    try:
        return start + timedelta(seconds=seconds)
    except OverflowError:
        return None


def _cell(site: str, time: date | None) -> Cell:
    if isinstance(time, datetime):
        return _shared_cell(site, time.date(), time.hour)
    return _shared_cell(site, time, None)


@lru_cache(2**16)
def _shared_cell(site: str, day: date | None, hour: int | None) -> Cell:
    return Cell(site, day.isoformat() if day else "", "" if hour is None else f"{hour:02}")


def _by_hour(recorded: Recorded) -> Iterator[tuple[date | None, float]]:
    """A moment in each hour of the clock that it covers, and its seconds there."""
    if not (now := recorded.start):
        yield day_of(recorded.file), recorded.seconds
        return
    end = now + timedelta(seconds=round(recorded.seconds, 3))
    while now < end:
        until = min(end, now.replace(minute=0, second=0, microsecond=0) + HOUR)
        yield now, (until - now).total_seconds()
        now = until
