"""Figures that rest on no threshold: average precision over clips, and PSDS over events."""

import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from scenekit.base.arrays import Floats, Mask
from scenekit.errors import require
from scenekit.reports.evaluation import Timed

THRESHOLDS = np.linspace(0.01, 0.99, 50)  # of the operating points, as in the DCASE challenges
FALSE_AN_HOUR = 100  # up to which the area under the curve is taken
HALF = 0.5 - 1e-6  # With times in steps, exactly half is common. Rounding must not decide it.
PIECE_STEPS = 1200  # psds_eval compares all pairs of a file's events, so long files are cut up


class Trial(NamedTuple):
    """One recording."""

    true: Sequence[Timed]
    scores: Mapping[str, Floats]  # (steps,) by sound. One that is missing has zeros.
    step_seconds: float
    steps: int

    @classmethod
    def of_events(
        cls, true: Sequence[Timed], found: Sequence[Timed], step_seconds: float, seconds: float = 0
    ) -> "Trial":
        """Each event has its score for as long as it lasts, or 1 if it has none."""
        seconds = max([seconds, *(row.offset or 0 for row in (*true, *found))])
        steps = math.ceil(seconds / step_seconds - 1e-6)
        scores = {label: np.zeros(steps, np.float32) for label in {row.label for row in found}}
        for row in found:
            own = scores[row.label][_steps_of(row, step_seconds)]
            np.maximum(own, 1 if row.score is None else row.score, out=own)
        return cls(true, scores, step_seconds, steps)

    def of(self, sound: str) -> tuple[Mask, Floats]:
        """In which steps it truly sounds, and its scores."""
        is_true = np.zeros(self.steps, bool)
        for row in self.true:
            if row.label == sound:
                is_true[_steps_of(row, self.step_seconds)] = True
        return is_true, self.scores.get(sound, np.zeros(self.steps, np.float32))


class Curve(NamedTuple):
    average_precision: float
    points: list[tuple[float, float, float]]  # a threshold, with its precision and recall


def over_clips(trials: Sequence[Trial], sound: str, clip_seconds: float) -> Curve:
    """A clip holds the sound if any annotation reaches into it. Its score is its highest."""
    metrics = require("sklearn.metrics", "Average precision", extra="evaluate")
    truths, scores = [np.zeros(0, bool)], [np.zeros(0)]
    for trial in (trial for trial in trials if trial.steps):
        length = max(1, round(clip_seconds / trial.step_seconds))
        starts = np.arange(max(1, round(trial.steps / length))) * length  # a short rest joins on
        is_true, own = trial.of(sound)
        truths.append(np.logical_or.reduceat(is_true, starts))
        scores.append(np.maximum.reduceat(own, starts))
    true, best = np.concatenate(truths), np.concatenate(scores)
    if not true.any():
        return Curve(math.nan, [])
    precisions, recalls, thresholds = metrics.precision_recall_curve(true, best)
    points = np.c_[thresholds, precisions[:-1], recalls[:-1]]
    is_kept = np.diff(points[:, 2], append=0) != 0  # each recall at its best precision
    kept = [(t, p, r) for t, p, r in points[is_kept].tolist()]
    return Curve(float(metrics.average_precision_score(true, best)), kept)


def over_events(trials: Sequence[Trial]) -> dict[str, float]:
    """The polyphonic sound detection score of each sound that truly occurs.

    A detection is right if half of it lies on the sound, and an annotation is found if such
    detections cover half of it. Mistaking one sound for another costs no more than any false alarm.
    """
    pandas = require("pandas", "PSDS", extra="evaluate")
    pieces = dict(enumerate(piece for trial in trials for piece in _pieces(trial)))
    true = [(n, *span) for n, piece in pieces.items() for span in _merged(piece.true)]
    if not (sounds := sorted({label for *_, label in true})):
        return {}
    columns = ["filename", "onset", "offset", "event_label"]
    lengths = [(n, piece.steps * piece.step_seconds) for n, piece in pieces.items()]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of operating points that are alike, and of pandas
        scorer = scorer_of(
            pandas.DataFrame(true, columns=columns),
            pandas.DataFrame(lengths, columns=["filename", "duration"]),
        )
        for threshold in THRESHOLDS:
            runs = (
                (n, first * piece.step_seconds, end * piece.step_seconds, sound)
                for n, piece in pieces.items()
                for sound in piece.scores.keys() & sounds
                for first, end in _runs(piece.scores[sound] > threshold)
            )
            types = dict(zip(columns, (int, float, float), strict=False))
            scorer.add_operating_point(pandas.DataFrame(runs, columns=columns).astype(types))
        curves = scorer.psd_roc_curves(alpha_ct=0)[0]
    widths = np.diff(curves.xp.clip(max=FALSE_AN_HOUR), append=FALSE_AN_HOUR)
    return dict(zip(sounds, (curves.yp @ widths / FALSE_AN_HOUR).tolist(), strict=True))


def scorer_of(truth: Any, durations: Any) -> Any:
    """psds_eval's, with the one method replaced that fails on pandas 3."""

    def step_curve(x: Floats, xp: Floats, yp: Floats) -> Floats:
        return np.asarray(np.where(xp <= x[:, None], yp, 0).max(axis=1))

    library = require("psds_eval", "PSDS", extra="evaluate")
    scorer = library.PSDSEval(HALF, HALF, ground_truth=truth, metadata=durations)
    scorer.step_curve = step_curve
    return scorer


def _steps_of(row: Timed, step_seconds: float) -> slice:
    first = max(0, math.floor(row.onset / step_seconds + 1e-6))
    return slice(first, max(first + 1, math.ceil((row.offset or 0) / step_seconds - 1e-6)))


def _runs(is_on: Mask) -> list[list[int]]:
    edges = np.flatnonzero(np.diff(is_on, prepend=False, append=False))
    return list(edges.reshape(-1, 2).tolist())


def _merged(rows: Sequence[Timed]) -> list[tuple[float, float, str]]:
    """Where a sound's annotations overlap, they are one."""
    spans: list[tuple[float, float, str]] = []
    for label, onset, offset in sorted((row.label, row.onset, row.offset or 0) for row in rows):
        if spans and spans[-1][2] == label and onset < spans[-1][1]:
            spans[-1] = spans[-1][0], max(offset, spans[-1][1]), label
        elif offset > onset:
            spans.append((onset, offset, label))
    return spans


def _pieces(trial: Trial) -> Iterator[Trial]:
    """Cut at the quietest moments."""
    busy = np.max([np.zeros(trial.steps), *trial.scores.values()], axis=0)
    for row in trial.true:
        busy[_steps_of(row, trial.step_seconds)] = 2
    starts = range(PIECE_STEPS, trial.steps - PIECE_STEPS, PIECE_STEPS)
    cuts = [start + int(busy[start : start + PIECE_STEPS].argmin()) for start in starts]
    for first, end in pairwise([0, *cuts, trial.steps]):
        begin, stop = first * trial.step_seconds, end * trial.step_seconds
        true = [
            replace(row, onset=row.onset - begin, offset=(row.offset or 0) - begin)
            for row in trial.true
            if begin <= row.onset and (row.onset < stop or end == trial.steps)
        ]
        scores = {sound: own[first:end] for sound, own in trial.scores.items()}
        yield Trial(true, scores, trial.step_seconds, end - first)
