"""A search always answers. Where few matches pass its threshold, the next best are given too."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from heapq import nlargest
from typing import Any

from scenekit import engine
from scenekit.audio.files.finding import OnError
from scenekit.audio.places import Place
from scenekit.audio.source import Source
from scenekit.batch.job import Job, OnBlock, Outcome, Task
from scenekit.batch.running import Delivery, scanned
from scenekit.plugin.sinks import OpenSinks

FEWEST = 20  # matches that are given, if there are so many
RIVAL = 0.25  # of the best one's score: a match with less is nothing like it, and fills no place


@dataclass(frozen=True)
class Search(Job):
    """Its detector reports whatever it can. ``sensitivity`` says what is a match in any case."""

    sensitivity: float = 0.5

    @property
    def key(self) -> str:
        return f"{super().key} {self.sensitivity}"

    def hear(self, source: Source, on_block: OnBlock) -> tuple[Outcome, float]:
        outcome, seconds = super().hear(source, on_block)
        return _from(outcome, self.least_of([outcome])), seconds

    def least_of(self, outcomes: Sequence[Outcome]) -> float:
        """The score that a match must reach."""
        best = nlargest(FEWEST, (event.score for each in outcomes for event in each.events))
        weakest = max(best[-1], RIVAL * best[0]) if best and self.sensitivity else 1
        return min(weakest, engine.threshold_for(self.sensitivity))


def searched(
    job: Task,
    places: Sequence[Place],
    on_error: OnError,
    *,
    sinks: OpenSinks | None = None,
    **where: Any,
) -> Iterator[Outcome]:
    """As ``scanned``. Outcomes wait until it is known how weak a match may be."""
    assert isinstance(job, Search)
    if sinks and sinks.takes_blocks:  # which must come between their recordings' outcomes
        yield from scanned(job, places, on_error, sinks=sinks, **where)
        return
    outcomes = list(scanned(job, places, on_error, **where))
    least, delivery = job.least_of(outcomes), Delivery(sinks or OpenSinks())
    for outcome in (_from(each, least) for each in outcomes):
        assert outcome.scanned
        delivery.deliver(outcome.scanned.file or "", outcome)
        yield outcome


def _from(outcome: Outcome, least: float) -> Outcome:
    kept = (event for event in outcome.events if event.score >= least)
    return replace(outcome, events=[replace(e, id=n) for n, e in enumerate(kept, 1)])
