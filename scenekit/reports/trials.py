"""Scanning recordings that were annotated, to see how well that goes."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from scenekit import engine
from scenekit.audio.files.finding import OnError
from scenekit.audio.places import Place
from scenekit.audio.source import Source
from scenekit.batch.job import Job, OnBlock, Outcome
from scenekit.batch.running import scanned
from scenekit.events import NOVEL_LABEL
from scenekit.reports.ranking import Trial
from scenekit.tables.annotations import Annotation

Wanted = Mapping[Place, list[Annotation]]


def tried(
    job: Job, wanted: Wanted, on_error: OnError, jobs: int | None
) -> Iterator[tuple[list[Annotation], Outcome]]:
    """What is true and what is found, for each channel that was annotated in each recording."""
    by_channel: dict[int | None, dict[Place, list[Annotation]]] = defaultdict(dict)
    for place, rows in wanted.items():
        for channel in {row.channel for row in rows} or {job.reading.channel}:
            by_channel[channel][place] = [row for row in rows if row.channel == channel]
    for channel, true in by_channel.items():
        own = replace(job, reading=replace(job.reading, channel=channel))
        named = {str(place): rows for place, rows in true.items()}
        for outcome in scanned(own, list(true), on_error, jobs=jobs):
            assert outcome.scanned
            yield named[str(outcome.scanned.file)], outcome


def traced(
    job: Job, wanted: Wanted, name: Callable[[str], str], on_error: OnError, jobs: int | None
) -> Iterator[Trial]:
    """Likewise, with the scores of each step in place of the events."""
    names = (*job.detector.names, NOVEL_LABEL)
    for rows, outcome in tried(_Tracing(job.detector, job.reading), wanted, on_error, jobs):
        assert outcome.scanned
        scores = np.frombuffer(outcome.findings, np.float32).reshape(-1, len(names))
        yield Trial(
            [replace(row, label=name(row.label)) for row in rows],
            dict(zip(names, scores.T, strict=True)),
            engine.STEP_SECONDS * outcome.expansion,
            len(scores),
        )


class _Tracing(Job):
    def hear(self, source: Source, on_block: OnBlock) -> tuple[Outcome, float]:
        scores = np.concatenate([trace.scores for trace in engine.traced(self.detector, source)])
        on_block(None, 1)
        seconds = len(scores) * engine.STEP_SECONDS * source.expansion
        return Outcome(findings=scores.tobytes()), seconds
