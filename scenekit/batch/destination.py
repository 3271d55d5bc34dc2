"""A scan whose events go to sinks, and perhaps to a file."""

import time
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

from scenekit.audio.finding import OnError
from scenekit.audio.places import Place
from scenekit.batch.job import Job
from scenekit.batch.journal import journalled
from scenekit.batch.output import is_stream, output_file, refuse_overwriting
from scenekit.batch.running import scanned
from scenekit.plugin.interfaces import Sink
from scenekit.plugin.sinks import opened_sinks
from scenekit.tables.effort import Effort


@dataclass(frozen=True, kw_only=True)
class Destination:
    sinks: Sequence[Sink]  # the first writes to the output
    output: Path | None = None  # else standard output
    resume: bool = False
    protected: Sequence[Place] = ()  # inputs beside the recordings, which it must not replace


def scan_into(
    destination: Destination,
    job: Job,
    places: Sequence[Place],
    on_error: OnError,
    *,
    jobs: int | None,
    cluster: str | None,
) -> tuple[int, int]:
    """Gives the numbers of events and of files."""
    output, reading = destination.output, job.reading
    run = job.detector.run(live=False)
    run = replace(run, recordings=len(places), channel=reading.channel, track=reading.track)
    effort = Effort(folder=str(Path.cwd()), scanned=time.time(), sounds=job.sought)
    journal = stream = None
    with ExitStack() as stack:
        if output:
            refuse_overwriting(output, [*destination.protected, *places])
            if not is_stream(output):
                # It is entered first, so that it outlasts a failure of the output.
                journal = stack.enter_context(journalled(output, job, resume=destination.resume))
            stream = stack.enter_context(output_file(output, effort))
        sinks = stack.enter_context(opened_sinks(destination.sinks, run, stream))
        for outcome in scanned(
            job, places, on_error, sinks=sinks, jobs=jobs, cluster=cluster, journal=journal
        ):
            effort.events += len(outcome.events)
            effort.recordings.append(outcome.as_effort())
    return effort.events, len(effort.recordings)
