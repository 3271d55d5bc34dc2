"""Scanning recordings that were annotated, to see how well that goes."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

from scenekit.audio.files.finding import OnError
from scenekit.audio.places import Place
from scenekit.audio.reading import Reading
from scenekit.batch.job import Job
from scenekit.batch.running import scanned
from scenekit.engine import Detector
from scenekit.events import Event
from scenekit.tables.annotations import Annotation


def tried(
    detector: Detector,
    wanted: Mapping[Place, list[Annotation]],
    reading: Reading,
    on_error: OnError,
    jobs: int | None,
) -> list[tuple[list[Annotation], list[Event]]]:
    """What is true and what is found, for each channel that was annotated in each recording."""
    by_channel: dict[int | None, dict[Place, list[Annotation]]] = defaultdict(dict)
    for place, rows in wanted.items():
        for channel in {row.channel for row in rows} or {reading.channel}:
            by_channel[channel][place] = [row for row in rows if row.channel == channel]
    pairs = []
    for channel, true in by_channel.items():
        job, named = (
            Job(detector, replace(reading, channel=channel)),
            {str(p): true[p] for p in true},
        )
        for outcome in scanned(job, list(true), on_error, jobs=jobs):
            assert outcome.scanned
            pairs.append((named[str(outcome.scanned.file)], outcome.events))
    return pairs
