"""What there is to draw: the events of some recordings, and the times that those cover."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from scenekit import engine
from scenekit.audio.files.finding import OnError, gathered
from scenekit.audio.metadata.dates import start_time
from scenekit.audio.places import Place, place_of
from scenekit.audio.reading import Reading
from scenekit.batch.copies import Copies
from scenekit.batch.job import Job, Outcome
from scenekit.batch.running import scanned
from scenekit.dictionary.contents import Dictionary
from scenekit.dictionary.names import is_novel
from scenekit.errors import AudioError, warn
from scenekit.events import Scanned
from scenekit.reports.census import Census
from scenekit.tables import pairing
from scenekit.tables.annotations import Annotation, Table, on_channel
from scenekit.tables.effort import Effort, Recorded, read_effort
from scenekit.tables.given import Tabular, table_from
from scenekit.tables.trend import Trend
from scenekit.tables.writing import row_of


def of_scan(
    dictionary: Dictionary,
    places: Sequence[Place],
    reading: Reading,
    on_error: OnError,
    jobs: int | None,
) -> tuple[Census, list[Trend]]:
    """With the trend of each recording that has one."""
    job = Job(engine.prepare(dictionary), reading)
    effort, rows, trends = Effort(sounds=job.sought), list[Annotation](), list[Trend]()
    for outcome in scanned(job, places, on_error, jobs=jobs):
        rows += (row_of(event, event.file or "") for event in outcome.events)
        effort.recordings.append(outcome.as_effort())
        if len(outcome.trend):
            trends.append(outcome.as_trend())
    table = Table(Path("The scan"), rows, [r.file for r in effort.recordings])
    return Census(table, effort), trends


def of_table(given: Tabular, places: Sequence[Place], reading: Reading) -> Census:
    """Of these recordings, or else of all that its scan listened to."""
    table = table_from(given, stems=pairing.stems_of(places))
    path = table.path
    table = replace(table, rows=on_channel(table.rows, reading.channel))
    if not places:
        return Census(table, read_effort(path), header_starts(path, reading, {}))
    rows = []
    if table.rows:
        [homes] = pairing.by_recording(table, places, table.rows)
        rows = [replace(row, file=str(place)) for place, own in homes.items() for row in own]
    effort = Effort(recordings=list(opened(places, reading)))
    dated = {recorded.file for recorded in effort.recordings if recorded.start}
    rows = [replace(row, time=None) if row.file in dated else row for row in rows]
    return Census(replace(table, rows=rows, files=list(map(str, places))), effort)


def header_starts(
    table: Path, reading: Reading, homes: Mapping[str, str]
) -> Callable[[str], datetime | None]:
    """For one of a table's files: when its recording says that it began."""
    finder = pairing.RecordingFinder(table)

    def start(file: str) -> datetime | None:
        place = finder.recording(homes.get(file, file))
        return next((each.start for each in opened([place] if place else [], reading)), None)

    return start


def opened(
    places: Sequence[Place], reading: Reading, on_error: OnError = lambda error: None
) -> Iterator[Recorded]:
    """What the headers say of those that can be read."""
    copies = Copies()
    for place in places:
        try:
            with reading.open(place) as source:
                start = start_time(str(place), source.began)
        except AudioError as error:
            on_error(error)
            continue
        seen = Scanned(
            file=str(place), seconds=source.seconds or 0, sample_rate=source.sample_rate, time=start
        )
        yield copies.noted(Outcome(scanned=seen, expansion=source.expansion)).as_effort()


def effort_of(
    table: Table, recordings: Iterable[str | os.PathLike[str]], reading: Reading
) -> tuple[Effort, dict[str, str]]:
    """For a table that another program made of these, and the path of each file that it names."""
    places = gathered(map(place_of, recordings), lambda error: warn(str(error))).recordings
    homes = pairing.homes(table, places) if table.rows else {}
    pairing.mind_the_missing(table, homes if table.rows else table.files, places)
    effort = Effort(
        folder=str(Path.cwd()),
        sounds=sorted({row.label for row in table.rows if not is_novel(row.label)}),
        recordings=list(opened(places, reading, lambda error: warn(str(error)))),
    )
    return effort, {file: str(place) for file, place in homes.items()}
