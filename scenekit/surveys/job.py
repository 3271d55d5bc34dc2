"""A survey: workers find what stands out in each recording, and then all of that is grouped."""

import math
import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from scenekit import engine
from scenekit.audio.files.finding import OnError
from scenekit.audio.places import Place
from scenekit.audio.reading import Reading
from scenekit.audio.source import Source
from scenekit.base import progress
from scenekit.base.arrays import Indexes, Records
from scenekit.base.limits import check_number
from scenekit.batch.job import OnBlock, Outcome, Task
from scenekit.batch.joining import joined
from scenekit.batch.running import Delivery, scanned
from scenekit.dictionary.names import group_label
from scenekit.errors import UsageError
from scenekit.events import Event, as_played
from scenekit.plugin.interfaces import Run
from scenekit.plugin.sinks import OpenSinks
from scenekit.surveys.descriptors import FINDING
from scenekit.surveys.grouping import grouped
from scenekit.surveys.sampling import Reservoir, findings_of, survey_key

EDGE_PARTS = 12  # of a row's length, to which its edges are given


@dataclass(frozen=True)
class Survey(Task):
    """Its outcomes have findings, and no events yet."""

    reading: Reading = field(default_factory=Reading)

    @property
    def key(self) -> str:
        return survey_key()

    def run(self) -> Run:
        return Run(
            output=sys.stdout,
            live=False,
            sounds=(),
            sample_rate=16_000,  # these three describe blocks, of which a survey gives none
            frequencies=np.zeros(0),
            frame_seconds=engine.STEP_SECONDS,
            step_seconds=engine.STEP_SECONDS,
        )

    def hear(self, source: Source, on_block: OnBlock) -> tuple[Outcome, float]:
        kept, seconds = Reservoir(), 0.0
        for findings, length in findings_of(source):
            kept.add(findings)
            seconds += length * source.expansion
            on_block(None, length * source.expansion / source.seconds if source.seconds else 0)
        return Outcome(findings=kept.drawn()[0].tobytes()), seconds


def surveyed(
    job: Task,
    places: Sequence[Place],
    on_error: OnError,
    *,
    merge: float = 0,
    sinks: OpenSinks | None = None,
    **where: Any,
) -> Iterator[Outcome]:
    """As ``scanned``, but nothing is delivered until every recording has been heard."""
    check_number("The seconds to merge events over", merge, 0, engine.LONGEST_MERGE)
    if sinks and sinks.takes_blocks:
        raise UsageError("A survey has no blocks of audio to give to a sink. Leave that sink out.")
    kept, outcomes = Reservoir(), list[Outcome]()
    for outcome in scanned(job, places, on_error, **where):
        kept.add(np.frombuffer(outcome.findings, FINDING), len(outcomes))
        outcomes.append(replace(outcome, findings=b""))
    findings, owners = kept.drawn()
    if kept.seen > len(findings):
        progress.tell(f"Grouping a random sample of {len(findings):,} of what stands out.")
    events = _events(findings, owners)
    done = []
    for number, outcome in enumerate(outcomes):
        assert outcome.scanned
        played = [as_played(e, outcome.expansion) for e in _numbered(events[number], merge)]
        file = outcome.scanned.file
        done.append((file or "", replace(outcome, events=played).of(file)))
    delivery = Delivery(sinks or OpenSinks())
    for place, outcome in joined(done, [place for place, _ in done], merge) if merge else done:
        delivery.deliver(place, outcome)
        yield outcome


def _events(findings: Records, owners: Indexes) -> dict[int, list[Event]]:
    """By their owners."""
    groups, scores = grouped(findings)
    facts = findings[["onset", "offset", "low", "high"]].tolist()
    events = defaultdict(list)
    for number in np.flatnonzero(groups >= 0).tolist():
        onset, offset, low, high = facts[number]
        decimals = max(2, math.ceil(-math.log10((offset - onset) / EDGE_PARTS)))
        event = Event(
            id=0,
            kind="known",
            label=group_label(groups[number] + 1),
            onset=round(onset, decimals),
            offset=round(offset, decimals),
            score=round(float(scores[number]), 2),
            low_hz=float(round(low)),
            high_hz=float(round(high)),
        )
        events[int(owners[number])].append(event)
    return events


def _numbered(events: Sequence[Event], merge: float) -> list[Event]:
    """In order, and with those of a group joined that lie within ``merge`` seconds."""
    bouts: list[Event] = []
    latest: dict[str, int] = {}
    for event in sorted(events, key=lambda event: (event.onset, event.offset, event.label)):
        place = latest.get(event.label)
        if merge and place is not None and event.onset - (bouts[place].offset or 0) < merge:
            bouts[place] = engine.joined_bout(bouts[place], event)
        else:
            latest[event.label] = len(bouts)
            bouts.append(replace(event, id=len(bouts) + 1))
    return bouts
