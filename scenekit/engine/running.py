"""One recogniser as it hears one stream, with checks on what a plugin gives."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from scenekit.engine.context import Report, SharedChunk
from scenekit.engine.cutting import NOVELTY, Label, Track
from scenekit.engine.detector import Prepared
from scenekit.engine.timing import STEP_SECONDS
from scenekit.errors import blaming
from scenekit.plugin.recognising import Findings


class Running:
    def __init__(self, prepared: Prepared, sample_rate: int) -> None:
        self._prepared = prepared
        self._name = prepared.recogniser.name
        self._sample_rate = sample_rate
        self._steps = 0  # that it has scored
        with blaming("recogniser", self._name):
            self._push = prepared.recogniser.stream(sample_rate)

    def push(self, chunk: SharedChunk) -> tuple[Report, dict[Label, Track]]:
        """Its report, which says for each sound how far it has decided, and all its scores."""
        sounds = self._prepared.sounds
        with blaming("recogniser", self._name):
            found = self._push(chunk)
            report = found if isinstance(found, Report) else checked_findings(found, sounds)
        scores = {Label("known", name): own for name, own in report.scores.items()}
        scores |= {Label("everyday", name): own for name, own in report.everyday.items()}
        scores |= {} if report.novelty is None else {NOVELTY: report.novelty}
        tracks = {label: Track(self._steps, own) for label, own in scores.items()}
        self._steps += max(map(len, scores.values()), default=0)
        if not report.decided_by_sound:
            decided = max(report.decided, self._steps * STEP_SECONDS)
            report = replace(report, decided_by_sound=dict.fromkeys(sounds, decided))
        return report, tracks

    def can_adopt(self, prepared: Prepared) -> bool:
        return hasattr(self._push, "adopt") or prepared.key == self._prepared.key

    def adopt(self, prepared: Prepared) -> None:
        self._prepared = prepared
        if hasattr(self._push, "adopt"):
            self._push.adopt(prepared.recogniser.stream(self._sample_rate))


def checked_findings(found: Findings, sounds: Sequence[str]) -> Report:
    """Raises ValueError with what is wrong."""
    if not isinstance(found, Findings):
        raise ValueError(f"its stream gave {found!r:.60}, not Findings")
    scores = {name: np.asarray(own, np.float32) for name, own in found.scores.items()}
    if strangers := {*scores, *(event.label for event in found.events)} - set(sounds):
        raise ValueError(f"it found {min(strangers)!r}, which is not one of its sounds")
    shapes = {own.shape for own in scores.values()}
    if scores and (len(scores) < len(sounds) or len(shapes) > 1 or len(shapes.pop()) != 1):
        raise ValueError("it must give one row of scores for each sound, all of one length")
    every = np.concatenate([[event.score for event in found.events], *scores.values()])
    if not ((every >= 0) & (every <= 1)).all():
        raise ValueError("its scores must lie from 0 to 1")
    if not all(e.offset is not None and 0 <= e.onset < e.offset < np.inf for e in found.events):
        raise ValueError("each of its events must have an onset, and a later offset")
    events = [replace(event, kind="known") for event in found.events]
    return Report(scores=scores, events=events, decided=found.decided)
