"""Scoring a table's rows again, as a scan would now score them."""

from collections.abc import Sequence
from dataclasses import replace

from scenekit.audio.excerpts import cut
from scenekit.audio.places import Place
from scenekit.audio.reading import Reading
from scenekit.engine import Detector, Stream
from scenekit.events import Event, as_played
from scenekit.tables.annotations import Annotation

LEAD_SECONDS = 3  # before a row, in which the background is heard
TAIL_SECONDS = 1
CONTEXT_LENGTHS = 5  # of a slow call's own, if that is more
LONGEST_SECONDS = 30  # of a row that are heard, and of a stretch to which more rows are added


def rescored(
    detector: Detector, place: Place, rows: Sequence[Annotation], reading: Reading
) -> list[float]:
    """For each row of one recording and channel, the score of its sound there, or 0."""
    detector = replace(detector, sensitivities=(1,) * len(detector.names) + (0,))
    spans, events = _stretches(rows), list[Event]()
    with replace(reading, channel=rows[0].channel).open(place, spans[0][0]) as source:
        for index, samples, _ in cut(source, spans):
            stream = Stream(detector, spans[index][0] / source.expansion, rate=source.true_rate)
            _, found = stream.push(samples, last=True)
            events += (as_played(event, source.expansion) for event in found if event.offset)
    return [max((e.score for e in events if _is_at(e, row)), default=0) for row in rows]


def _stretches(rows: Sequence[Annotation]) -> list[tuple[float, float]]:
    spans: list[tuple[float, float]] = []
    for row in sorted(rows, key=lambda row: row.onset):
        length = min(row.offset - row.onset, LONGEST_SECONDS)
        lead = max(LEAD_SECONDS, min(CONTEXT_LENGTHS * length, LONGEST_SECONDS / 2))
        start, end = max(0, row.onset - lead), row.onset + length + TAIL_SECONDS + length / 2
        if spans and start < spans[-1][1] < spans[-1][0] + LONGEST_SECONDS:
            start, end = spans[-1][0], max(spans.pop()[1], end)
        spans.append((start, end))
    return spans


def _is_at(event: Event, row: Annotation) -> bool:
    shared = min(event.offset or 0, row.offset) - max(event.onset, row.onset)
    shorter = min((event.offset or 0) - event.onset, row.offset - row.onset)
    return event.label == row.label and shared > shorter / 2
