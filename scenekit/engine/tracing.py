"""The scores of a recording, step by step, before any threshold."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scenekit.audio.dsp.resampling import mono
from scenekit.audio.source import Source
from scenekit.base.arrays import Floats
from scenekit.engine.cutting import NOVELTY, Label
from scenekit.engine.detector import Detector
from scenekit.engine.hearing import NO_SCORES, Heard, Hearing
from scenekit.engine.timing import STEP_SECONDS


class Trace(NamedTuple):
    """The next steps."""

    scores: Floats  # (steps, sounds + 1), with novelty last
    presence: dict[str, Floats]  # (steps, atoms) by sound, of those whose recogniser gives it


def traced(detector: Detector, source: Source) -> Iterator[Trace]:
    """A recogniser that gives events has each one's score for its length, and zeros between."""
    detector = replace(detector, sensitivities=(1,) * len(detector.sensitivities), merge=0)
    hearing = Hearing(detector, source.true_rate)
    tracer = _Tracer(detector)
    for samples in mono(source):
        if len((trace := tracer.push(hearing.push(samples, last=False), last=False)).scores):
            yield trace
    yield tracer.push(hearing.push(NO_SCORES, last=True), last=True)


class _Tracer:
    def __init__(self, detector: Detector) -> None:
        labels = [*(Label("known", name) for name in detector.names), NOVELTY]
        self._columns = {label: place for place, label in enumerate(labels)}
        self._scores: Floats = np.zeros((0, len(labels)), np.float32)
        self._presence: dict[str, Floats] = {}
        self._heard = self._given = 0  # steps

    def push(self, heard: Heard, *, last: bool) -> Trace:
        self._heard += len(heard.spectrogram)
        for label in heard.tracks.keys() & self._columns.keys():
            self._raise(label, *heard.tracks[label])
        ends: list[float] = [track.end for track in heard.tracks.values()]
        for report in heard.reports:
            for event in report.events:
                first = int(event.onset / STEP_SECONDS + 1e-6)
                steps = max(1, math.ceil((event.offset or 0) / STEP_SECONDS - 1e-6) - first)
                self._raise(Label("known", event.label), first, np.full(steps, event.score))
            ends += (time / STEP_SECONDS + 1e-6 for time in report.decided_by_sound.values())
            for name, rows in report.presence.items():
                self._presence[name] = np.vstack([self._presence.get(name, rows[:0]), rows])
        ready = int(min([self._heard, *([] if last else ends)]))
        count = max(0, ready - self._given)
        self._given += count
        trace = Trace(
            _filled(self._scores, count)[:count],
            {name: _filled(rows, count)[:count] for name, rows in self._presence.items()},
        )
        self._scores = self._scores[count:]
        self._presence = {name: rows[count:] for name, rows in self._presence.items()}
        return trace

    def _raise(self, label: Label, first: int, scores: Floats) -> None:
        start = first - self._given
        scores, start = scores[max(0, -start) :], max(0, start)
        self._scores = _filled(self._scores, start + len(scores))
        place = self._scores[start : start + len(scores), self._columns[label]]
        np.maximum(place, scores, out=place)


def _filled(rows: Floats, count: int) -> Floats:
    """With zeros after them, if they are fewer."""
    return np.pad(rows, ((0, count - len(rows)), (0, 0))) if len(rows) < count else rows
