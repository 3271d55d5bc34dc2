"""The scan loop: the job runs over many recordings, wherever that is best."""

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, closing

from scenekit.audio.files.finding import OnError
from scenekit.audio.places import Place
from scenekit.audio.recordings import Clip
from scenekit.base import progress
from scenekit.base.limits import check_number
from scenekit.batch.copies import Copies
from scenekit.batch.job import Outcome, Task
from scenekit.batch.joining import Done, joined
from scenekit.batch.journal import Journal
from scenekit.batch.repeats import Repeats
from scenekit.errors import AudioError
from scenekit.events import Block
from scenekit.plugin.sinks import OpenSinks

MOST_JOBS = 1024


def scanned(
    job: Task,
    places: Sequence[Place],
    on_error: OnError,
    *,
    clips: Sequence[Clip] = (),
    sinks: OpenSinks | None = None,
    jobs: int | None = None,
    cluster: str | None = None,
    journal: Journal | None = None,
) -> Iterator[Outcome]:
    """The outcome of each recording that could be scanned, in order. Each is also delivered.

    With no ``jobs``, or a sink that takes blocks, all runs in this process.
    """
    check_number("The number of jobs", jobs, 0, MOST_JOBS, whole=True)
    delivery, copies, repeats = Delivery(sinks or OpenSinks()), Copies(), Repeats()
    with ExitStack() as stack:
        stack.callback(repeats.give)
        for outcome in map(job, clips):
            repeats.note("", outcome.warnings)
            yield from _unless_failed(outcome, on_error)
        done: Iterator[Done] = stack.enter_context(
            closing(_in_order(job, places, delivery, jobs, cluster, journal))
        )
        if job.merge:
            done = joined(done, places, job.merge)
        for place, outcome in done:
            outcome = copies.noted(outcome)
            delivery.deliver(place, outcome)
            repeats.note(str(place), outcome.warnings)
            yield from _unless_failed(outcome, on_error)


def _unless_failed(outcome: Outcome, on_error: OnError) -> Iterator[Outcome]:
    if outcome.error:
        on_error(AudioError(outcome.error))
    else:
        yield outcome


class Delivery:
    """Calls the sinks, so that blocks and events lie between their own file's opening and close."""

    def __init__(self, sinks: OpenSinks) -> None:
        self.sinks = sinks
        self._open: Place | None = None

    def turn_to(self, place: Place | None) -> None:
        if place != self._open:
            if self._open is not None:
                self.sinks.state(str(self._open), "closed")
            self._open = place
            if place is not None:
                self.sinks.state(str(place), "open")

    def deliver(self, place: Place, outcome: Outcome) -> None:
        self.turn_to(place)
        with progress.aside():
            if outcome.scanned:
                self.sinks.call("scanned", outcome.scanned)
            self.sinks.events(outcome.events)
        self.turn_to(None)


def _in_order(
    job: Task,
    places: Sequence[Place],
    delivery: Delivery,
    jobs: int | None,
    cluster: str | None,
    journal: Journal | None,
) -> Generator[Done, None, None]:
    due = [place for place in places if not (journal and journal.has(place))]
    if len(due) < len(places):
        progress.tell(f"Resuming: {len(places) - len(due):,} of {len(places):,} files are done.")
    is_here = delivery.sinks.takes_blocks or not (cluster or (jobs and len(due) > 1))
    with progress.bar("Scanning", len(due)) as advance:
        if is_here:
            fresh = _here(job, due, delivery, advance)
        elif cluster:
            from scenekit.batch.cluster import on_cluster

            fresh = on_cluster(job, due, cluster, advance)
        else:
            from scenekit.batch.workers import in_workers

            fresh = in_workers(job, due, jobs or 1, advance)
        ready: dict[Place, Outcome] = {}
        is_due = set(due)
        with closing(fresh):
            for place in places:
                while place in is_due and place not in ready:
                    done, finished = next(fresh)
                    ready[done] = finished
                    if journal:
                        journal.note(done, finished)
                outcome = ready.pop(place, None) or (journal and journal.recall(place))
                assert outcome
                yield place, outcome


def _here(
    job: Task, places: Sequence[Place], delivery: Delivery, advance: Callable[[float], object]
) -> Generator[Done, None, None]:
    def on_block(block: Block | None, share: float) -> None:
        if block:
            delivery.sinks.block(block)
        advance(share)

    for place in places:
        if delivery.sinks.takes_blocks:
            delivery.turn_to(place)
        yield place, job(place, on_block)
