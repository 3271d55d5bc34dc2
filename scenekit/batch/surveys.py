"""What there is to draw: the events of some recordings, and the times that those cover."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from pathlib import Path

from scenekit import engine
from scenekit.audio.dates import start_time, time_in_name
from scenekit.audio.finding import OnError
from scenekit.audio.places import Place
from scenekit.audio.reading import Reading
from scenekit.audio.source import SAMPLE_RATES
from scenekit.batch.job import Job
from scenekit.batch.running import scanned
from scenekit.dictionary.contents import Dictionary
from scenekit.errors import AudioError
from scenekit.tables import pairing
from scenekit.tables.annotations import on_channel, read_table
from scenekit.tables.evaluation import Timed


@dataclass
class Survey:
    highest_rate: int  # at which the events were sought
    events: list[Timed] = field(default_factory=list)
    recorded: list[tuple[datetime, float]] = field(default_factory=list)  # starts and seconds


def of_scan(
    dictionary: Dictionary, places: Sequence[Place], reading: Reading, on_error: OnError, jobs: int
) -> Survey:
    job = Job(engine.prepare(dictionary), reading)
    survey = Survey(job.detector.sample_rate)
    for outcome in scanned(job, places, on_error, jobs=jobs):
        survey.events += outcome.events
        if outcome.scanned and outcome.scanned.time:
            seconds = outcome.scanned.seconds / outcome.expansion
            survey.recorded.append((outcome.scanned.time, seconds))
    return survey


def of_table(path: Path, places: Sequence[Place], reading: Reading) -> Survey:
    """Of these recordings, or else of those that it names. Rows marked wrong are left out."""
    table, survey = read_table(path, stems=pairing.stems_of(places)), Survey(SAMPLE_RATES[-1])
    kept = (row for row in table.rows if row.mark != "wrong" or row.true_label)
    rows = [replace(row, label=row.true_label or row.label) for row in kept]
    rows = on_channel(rows, reading.channel)
    homes = pairing.homes(table, places) if rows and (places or "" not in table.files) else {}
    if places and rows:
        pairing.mind_the_missing(table, homes, places)
        rows = [row for row in rows if row.file in homes]
    starts: dict[Place, tuple[datetime | None, float]] = {}
    for place in places or homes.values():
        with suppress(AudioError), reading.open(place) as source:
            began = start_time(str(place), source.began)
            starts[place] = began, source.expansion
            if began:
                survey.recorded.append((began, (source.seconds or 0) / source.expansion))
    for row in rows:
        began, expansion = starts.get(homes.get(row.file, ""), (None, 1))
        began = began or (None if row.time else time_in_name(row.file))
        time = began + timedelta(seconds=row.onset / expansion) if began else row.time
        survey.events.append(replace(row, time=time))
    return survey
