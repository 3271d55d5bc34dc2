"""A scan whose events go to sinks, and perhaps to a file."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

from scenekit.audio.files.finding import OnError
from scenekit.audio.places import Place
from scenekit.batch.job import Outcome, Task
from scenekit.batch.journal import journalled
from scenekit.batch.output import claimed, claimed_table, is_stream, refuse_overwriting, trend_file
from scenekit.batch.running import scanned
from scenekit.errors import UsageError
from scenekit.plugin.interfaces import Sink
from scenekit.plugin.sinks import opened_sinks
from scenekit.tables.effort import Effort
from scenekit.tables.trend import write_rows


@dataclass(frozen=True, kw_only=True)
class Destination:
    sinks: Sequence[Sink]  # the first writes to the output
    output: Path | None = None  # else standard output
    trend: Path | None = None
    resume: bool = False
    protected: Sequence[Place] = ()  # inputs beside the recordings, which it must not replace


def scan_into(
    destination: Destination,
    job: Task,
    places: Sequence[Place],
    on_error: OnError,
    *,
    jobs: int | None,
    cluster: str | None,
    loop: Callable[..., Iterator[Outcome]] = scanned,
) -> tuple[int, int]:
    """Gives the numbers of events and of files."""
    output, reading = destination.output, job.reading
    run = job.run()
    run = replace(run, recordings=len(places), channel=reading.channel, track=reading.track)
    effort = Effort(folder=str(Path.cwd()), scanned=time.time(), sounds=job.sought)
    journal = stream = trend = None
    if destination.trend:
        _check_trend(destination, job, places)
    with ExitStack() as stack:
        if output:
            refuse_overwriting(output, [*destination.protected, *places])
            stack.enter_context(claimed(output))
            if not is_stream(output):
                # It is entered first, so that it outlasts a failure of the output.
                journal = stack.enter_context(journalled(output, job, resume=destination.resume))
            stream = stack.enter_context(claimed_table(output, effort))
        if destination.trend:
            trend = stack.enter_context(trend_file(destination.trend))
        sinks = stack.enter_context(opened_sinks(destination.sinks, run, stream))
        for outcome in loop(
            job, places, on_error, sinks=sinks, jobs=jobs, cluster=cluster, journal=journal
        ):
            effort.events += len(outcome.events)
            effort.recordings.append(outcome.as_effort())
            if trend:
                write_rows(trend, outcome.as_trend())
    return effort.events, len(effort.recordings)


def _check_trend(destination: Destination, job: Task, places: Sequence[Place]) -> None:
    assert destination.trend
    if not job.run().has_normal:
        raise UsageError(
            "A trend needs normal sound, and the dictionary has none. Teach some with "
            "`scenekit learn --normal FILE`."
        )
    if destination.output and destination.output.resolve() == destination.trend.resolve():
        raise UsageError(f"-o and --trend both name {destination.trend}. Name two files.")
    refuse_overwriting(destination.trend, [*destination.protected, *places], "--trend")
