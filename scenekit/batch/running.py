"""The scan loop: the job runs over many recordings, wherever that is best."""

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from itertools import chain
from typing import Any

from numpy.typing import NDArray

from scenekit.audio.finding import OnError
from scenekit.audio.places import Place
from scenekit.base import progress
from scenekit.base.limits import check_number
from scenekit.batch.job import Job, Outcome
from scenekit.batch.journal import Journal
from scenekit.errors import AudioError, warn
from scenekit.events import Block
from scenekit.plugin.sinks import OpenSinks

MOST_JOBS = 1024


def scanned(
    job: Job,
    places: Sequence[Place],
    on_error: OnError,
    *,
    arrays: Sequence[NDArray[Any]] = (),
    sinks: OpenSinks | None = None,
    jobs: int | None = None,
    cluster: str | None = None,
    journal: Journal | None = None,
) -> Iterator[Outcome]:
    """The outcome of each recording that could be scanned, in order. Each is also delivered.

    With no ``jobs``, or a sink that takes blocks, all runs in this process.
    """
    check_number("The number of jobs", jobs, 0, MOST_JOBS, whole=True)
    outcomes = _outcomes(job, places, sinks or OpenSinks(), jobs, cluster, journal)
    with closing(outcomes):
        for outcome in chain(map(job, arrays), outcomes):
            for message in outcome.warnings:
                warn(message)
            if outcome.error:
                on_error(AudioError(outcome.error))
            else:
                yield outcome


def _outcomes(
    job: Job,
    places: Sequence[Place],
    sinks: OpenSinks,
    jobs: int | None,
    cluster: str | None,
    journal: Journal | None,
) -> Generator[Outcome, None, None]:
    due = [place for place in places if not (journal and journal.has(place))]
    if len(due) < len(places):
        progress.tell(f"Resuming: {len(places) - len(due):,} of {len(places):,} files are done.")
    is_here = sinks.takes_blocks or not (cluster or (jobs and len(due) > 1))
    with progress.bar("Scanning", len(due)) as advance:
        if is_here:
            fresh = _here(job, due, sinks, advance)
        elif cluster:
            from scenekit.batch.cluster import on_cluster

            fresh = on_cluster(job, due, cluster, advance)
        else:
            from scenekit.batch.workers import in_workers

            fresh = in_workers(job, due, jobs or 1, advance)
        ready, is_due = dict[Place, Outcome](), set(due)
        with closing(fresh):
            for place in places:
                while place in is_due and place not in ready:
                    done, finished = next(fresh)
                    ready[done] = finished
                    if journal:
                        journal.note(done, finished)
                outcome = ready.pop(place, None) or (journal and journal.recall(place))
                assert outcome
                _deliver(place, outcome, sinks, is_open=is_here and place in is_due)
                yield outcome


def _here(
    job: Job, places: Sequence[Place], sinks: OpenSinks, advance: Callable[[float], object]
) -> Generator[tuple[Place, Outcome], None, None]:
    def on_block(block: Block, share: float) -> None:
        sinks.block(block)
        advance(share)

    for place in places:
        sinks.state(str(place), "open")
        yield place, job(place, on_block)


def _deliver(place: Place, outcome: Outcome, sinks: OpenSinks, *, is_open: bool) -> None:
    if not is_open:
        sinks.state(str(place), "open")
    with progress.aside():
        if outcome.scanned:
            sinks.call("scanned", outcome.scanned)
        sinks.events(outcome.events)
    sinks.state(str(place), "closed")
