"""Going through a table's recordings again: for its near misses, or for all that is now taught."""

import math
import random
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from dataclasses import replace

from scenekit.audio.places import Place
from scenekit.batch.job import Job
from scenekit.batch.workers import in_workers
from scenekit.engine import Detector
from scenekit.errors import ScenekitError, warn
from scenekit.review.catalogue import Catalogue
from scenekit.review.rescoring import heard_in
from scenekit.tables.annotations import Annotation
from scenekit.tables.writing import row_of

SHARED_SECONDS = 600  # of audio, from which it pays to start processes
STRETCH_SECONDS = 30  # at most, and at least half of that


class Seeker:
    """It hears stretches in a random order, so that however many it has heard are a fair sample."""

    def __init__(self, catalogue: Catalogue) -> None:
        self._catalogue = catalogue
        self._waiting = [
            (recorded, n * recorded.seconds / count, (n + 1) * recorded.seconds / count)
            for recorded in catalogue.recordings
            if not recorded.copy_of
            for count in [math.ceil(recorded.seconds / STRETCH_SECONDS)]
            for n in range(count)
        ]
        random.Random(0).shuffle(self._waiting)
        self._total = sum(end - start for _, start, end in self._waiting)
        self._heard = 0.0

    @property
    def share(self) -> float:
        """Of the recordings, that it has been through."""
        return self._heard / self._total if self._waiting else 1

    def seek(
        self, detector: Detector, labels: Mapping[str, str], seconds: float
    ) -> Iterator[Annotation]:
        """All that is at all like some sounds, in so much more. ``labels`` are by their names."""
        until, reading = self._heard + seconds, self._catalogue.reading
        while self._waiting and self._heard < until:
            recorded, start, end = self._waiting.pop()
            self._heard += end - start
            span = start * recorded.expansion, end * recorded.expansion
            try:
                events = heard_in(detector, self._catalogue.place(recorded.file), [span], reading)
            except ScenekitError as error:
                warn(str(error))
                continue
            for event in (event for event in events if event.label in labels):
                row = row_of(event, recorded.file, reading.channel)
                yield self._catalogue.placed(replace(row, label=labels[event.label]))


def rescanned(
    detector: Detector,
    catalogue: Catalogue,
    on_progress: Callable[[float], object],
    jobs: int | None,
) -> dict[str, list[Annotation]]:
    """The taught sounds in each recording that can be read."""
    job = Job(replace(detector, sensitivities=(*detector.sensitivities[:-1], 0)), catalogue.reading)
    files: dict[Place, str] = {}
    for recorded in catalogue.recordings:
        try:
            files[catalogue.place(recorded.file)] = recorded.file
        except ScenekitError as error:
            warn(str(error))
    done, found = 0.0, {}

    def advance(share: float) -> None:
        nonlocal done
        done += share
        on_progress(min(1, done / len(files)))

    outcomes = ((place, job(place, lambda block, share: advance(share))) for place in files)
    if jobs and sum(recorded.seconds for recorded in catalogue.recordings) > SHARED_SECONDS:
        outcomes = in_workers(job, list(files), jobs, advance)
    with closing(outcomes):
        for place, outcome in outcomes:
            if outcome.error:
                warn(outcome.error)
            else:
                known = (event for event in outcome.events if event.kind == "known")
                rows = (row_of(event, files[place], job.reading.channel) for event in known)
                found[files[place]] = list(map(catalogue.placed, rows))
    if not found:
        raise ScenekitError(
            "None of the table's recordings can be read. Start the review in the folder in which "
            "the scan ran."
        )
    return {file: found[file] for file in files.values() if file in found}
