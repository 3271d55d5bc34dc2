"""Scoring a table's rows again, as a scan would now score them."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from scenekit.audio.excerpts import cut
from scenekit.audio.places import Place
from scenekit.audio.reading import Reading
from scenekit.base.arrays import Indexes, Mask
from scenekit.dictionary.names import is_group, is_novel
from scenekit.engine import Detector, Stream, threshold_for
from scenekit.errors import ScenekitError
from scenekit.events import Event, as_played
from scenekit.tables.annotations import Annotation

LEAD_SECONDS = 3  # before a row, in which the background is heard
TAIL_SECONDS = 1
CONTEXT_LENGTHS = 5  # of a slow call's own, if that is more
LONGEST_SECONDS = 30  # of a row that are heard, and of a stretch to which more rows are added


class Scores:
    """The scores of a table's rows: the scan's, and the latest."""

    def __init__(self, rows: Sequence[Annotation]) -> None:
        self.labels = np.array([row.label for row in rows], object)
        self.scanned = np.array([row.score or 0 for row in rows], float)
        self.latest = self.scanned.copy()
        self._rows = list(rows)
        self._is_stale = np.zeros(len(rows), bool)
        self._detector: Detector | None = None
        self._names: Mapping[str, str] = {}

    def extend(self, rows: Sequence[Annotation]) -> None:
        """With rows that were scored just now."""
        more = Scores(rows)
        self._rows += rows
        self.labels = np.concatenate([self.labels, more.labels])
        self.scanned = np.concatenate([self.scanned, more.scanned])
        self.latest = np.concatenate([self.latest, more.latest])
        self._is_stale = np.concatenate([self._is_stale, more._is_stale])

    def outdate(self, detector: Detector, names: Mapping[str, str]) -> None:
        """``names`` has the detector's name for each label."""
        self._detector = detector
        self._names = names
        taught = {label for label, name in names.items() if name in detector.names}
        self._is_stale[:] = [row.label in taught for row in self._rows]

    def renew(
        self, among: Mask, most: int | None, find: Callable[[str], Place], reading: Reading
    ) -> int:
        """Score the most telling of some rows again. Gives how many are still to do."""
        due = self.most_telling(np.flatnonzero(self._is_stale & among))
        groups: dict[tuple[str, int | None], dict[int, Annotation]] = defaultdict(dict)
        for number in due[:most].tolist():
            row = self._rows[number]
            groups[row.file, row.channel][number] = replace(row, label=self._names[row.label])
        for (file, _), rows in groups.items():
            self._is_stale[list(rows)] = False
            with suppress(ScenekitError):  # a file that is gone keeps its scores
                assert self._detector
                scores = rescored(self._detector, find(file), list(rows.values()), reading)
                self.latest[list(rows)] = scores
        return len(due) - len(due[:most])

    def most_telling(self, rows: Indexes) -> Indexes:
        """Those nearest to their sound's threshold come first, a sound at a time by turns."""
        detector = self._detector
        levels = dict(zip(detector.names, detector.sensitivities, strict=False)) if detector else {}
        turns, labels = np.zeros(len(rows)), self.labels[rows]
        for label in set(labels.tolist()):
            own = np.flatnonzero(labels == label)
            threshold = threshold_for(levels.get(self._names.get(label, label), 0.5))
            doubts = abs(self.latest[rows[own]] - threshold)
            turns[own[np.argsort(doubts, kind="stable")]] = np.arange(len(own))
            if is_novel(label) or is_group(label):
                turns[own] += len(self._rows)
        return rows[np.argsort(turns, kind="stable")]


def rescored(
    detector: Detector, place: Place, rows: Sequence[Annotation], reading: Reading
) -> list[float]:
    """For each row of one recording and channel, the score of its sound there, or 0."""
    events = heard_in(detector, place, _stretches(rows), replace(reading, channel=rows[0].channel))
    return [max((e.score for e in events if _is_at(e, row)), default=0) for row in rows]


def heard_in(
    detector: Detector, place: Place, spans: Sequence[tuple[float, float]], reading: Reading
) -> list[Event]:
    """The taught sounds in some parts of a recording, at the highest sensitivity."""
    detector = replace(detector, sensitivities=(1,) * len(detector.names) + (0,))
    events: list[Event] = []
    with reading.open(place, spans[0][0]) as source:
        for index, samples, _ in cut(source, spans):
            stream = Stream(detector, spans[index][0] / source.expansion, rate=source.true_rate)
            _, found = stream.push(samples, last=True)
            events += (as_played(event, source.expansion) for event in found if event.offset)
    return events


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
