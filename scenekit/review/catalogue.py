"""The recordings behind a table: where they are, how it names them, and what else lies there."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from datetime import datetime
from functools import cached_property
from pathlib import Path, PureWindowsPath

from scenekit.audio.files.finding import is_hidden
from scenekit.audio.places import Place
from scenekit.audio.reading import Reading
from scenekit.audio.suffixes import is_recording
from scenekit.errors import ScenekitError
from scenekit.events import Event
from scenekit.reports.census import Census
from scenekit.reports.overviews import opened
from scenekit.tables.annotations import Annotation
from scenekit.tables.effort import Recorded
from scenekit.tables.pairing import RecordingFinder
from scenekit.tables.writing import row_of


class Catalogue:
    def __init__(self, census: Census, reading: Reading) -> None:
        self._census = census
        self._table = census.table
        self._finder = RecordingFinder(census.table.path)
        self._given = reading

    @cached_property
    def reading(self) -> Reading:
        """As the scan read them."""
        channels = {row.channel for row in self._table.rows}
        return replace(self._given, channel=channels.pop() if len(channels) == 1 else None)

    @cached_property
    def recordings(self) -> list[Recorded]:
        """All that the scan listened to, as the table names them."""
        recordings = [replace(r, file=file) for file, r in self._census.recorded.items()]
        for file in self._census.strangers:
            if place := self._finder.recording(file):
                recordings += (replace(r, file=file) for r in opened([place], self.reading))
        return recordings

    def place(self, file: str) -> Place:
        home = self._census.homes.get(file, file)
        if not (place := file in self._files and self._finder.recording(home)):
            raise ScenekitError(
                f"{self._table.path} names {file}, which was not found. Start the review in the "
                "folder in which the scan ran."
            )
        return place

    def neighbours(self) -> list[Place]:
        """These, and the others in their folders."""
        places = self._found()
        folders = {place.parent for place in places if isinstance(place, Path)}
        near = (path for folder in folders for path in folder.iterdir() if path.is_file())
        shown = (path for path in near if is_recording(path.name) and not is_hidden(path.name))
        return sorted({*places, *shown}, key=str)

    def placed(self, row: Annotation) -> Annotation:
        """A new row, with the time and the site that the table would give it."""
        time = self._census.time_of(row)
        time = time if isinstance(time, datetime) else None
        return replace(row, time=time, site=self._sites.get(row.file, ""))

    def rows_of(self, events: Iterable[Event]) -> Iterator[Annotation]:
        named = self._namer()
        for event in events:
            file, like = named(str(event.file))
            yield replace(row_of(event, file, self.reading.channel), site=self._sites.get(like, ""))

    def with_neighbours(self) -> list[Recorded]:
        """What a search goes through."""
        named, known = self._namer(), {recorded.file for recorded in self.recordings}
        others = [place for place in self.neighbours() if named(str(place))[0] not in known]
        more = (replace(r, file=named(r.file)[0]) for r in opened(others, self.reading))
        return [*self.recordings, *more]

    def _namer(self) -> Callable[[str], tuple[str, str]]:
        """Gives a path's name in the table, and that of a file there which shares its folder."""
        found = self._found()
        files = {str(place): file for place, file in found.items()}
        kin = {place.parent: file for place, file in found.items() if isinstance(place, Path)}

        def named(path: str) -> tuple[str, str]:
            if path in files or Path(path).parent not in kin:
                return files.get(path, path), files.get(path, path)
            like = kin[Path(path).parent]
            return like.removesuffix(PureWindowsPath(like).name) + Path(path).name, like

        return named

    def _found(self) -> dict[Place, str]:
        homes = ((file, self._census.homes.get(file, file)) for file in self._files)
        return {place: file for file, home in homes if (place := self._finder.recording(home))}

    @cached_property
    def _files(self) -> set[str]:
        return {*self._table.files, *self._census.recorded}

    @cached_property
    def _sites(self) -> dict[str, str]:
        """Only if the table states sites. Else they follow from the files."""
        return self._census.sites if any(row.site for row in self._table.rows) else {}
