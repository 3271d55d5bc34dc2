"""How often a sound's detections are right, from a reviewer's marks on some of them.

Doubtful rows are marked first, so the marks are no fair sample. A logistic curve of being right
against score is fitted to them instead, and averaged over all the rows.
"""

import numpy as np

from scenekit.base.arrays import Floats, Mask

FEWEST_MARKS = 5
PRIOR_WEIGHT = 0.3  # with which the curve is held towards the scores being probabilities already
NEWTON_STEPS = 25


def precisions(scores: Floats, marked_scores: Floats, are_right: Mask) -> tuple[Floats, Floats]:
    """Each score that the rows have, rising, and the precision of those rows that reach it."""
    design, prior = _design(marked_scores), np.array([0.0, 1.0])
    curve = prior.copy()
    for _ in range(NEWTON_STEPS):
        expected = _probability(design @ curve)
        slope = design.T @ (are_right - expected) - PRIOR_WEIGHT * (curve - prior)
        bend = (design.T * expected * (1 - expected)) @ design + PRIOR_WEIGHT * np.eye(2)
        curve += np.linalg.solve(bend, slope).clip(-1, 1)
    levels, counts = np.unique(scores.round(2), return_counts=True)
    right = counts * _probability(_design(levels) @ curve)
    return levels, np.cumsum(right[::-1])[::-1] / np.cumsum(counts[::-1])[::-1]


def _design(scores: Floats) -> Floats:
    """(rows, 2): a constant, and the log odds."""
    scores = scores.clip(0.01, 0.99)
    return np.c_[np.ones(len(scores)), np.log(scores / (1 - scores))]  # type: ignore[no-any-return]


def _probability(odds: Floats) -> Floats:
    return np.asarray(1 / (1 + np.exp(-odds)))
