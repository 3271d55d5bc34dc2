"""How often a sound's detections are right, from a reviewer's marks on some of them.

Doubtful rows are marked first, so the marks are no fair sample. A logistic curve of being right
against score is fitted to them instead, and averaged over all the rows.
"""

import numpy as np

from scenekit.base.arrays import Floats, Mask

FEWEST_MARKS = 5
PRIOR_WEIGHT = 0.3  # with which the curve is held towards the scores being probabilities already


def chances(scores: Floats, marked_scores: Floats, are_right: Mask) -> Floats:
    """That a row with each of the scores is right."""
    from scipy.optimize import minimize

    design, prior = _design(marked_scores), np.array([0.0, 1.0])

    def misfit(curve: Floats) -> tuple[float, Floats]:
        odds, pull = design @ curve, PRIOR_WEIGHT * (curve - prior)
        loss = np.logaddexp(0, odds).sum() - odds @ are_right + pull @ (curve - prior) / 2
        return float(loss), design.T @ (_probability(odds) - are_right) + pull

    # It may be flat, but a higher score is never taken for a worse one.
    curve = minimize(misfit, prior, jac=True, bounds=[(None, None), (0, None)]).x
    return _probability(_design(scores.round(2)) @ curve)


def curves(scores: Floats, chances: Floats, weights: Floats) -> tuple[Floats, Floats, Floats]:
    """Each score, rising; the precision of the rows that reach it; and the right rows that do not.

    A row's weight is the number of rows that it stands for.
    """
    levels, places = np.unique(scores.round(2), return_inverse=True)
    right, rows = np.bincount(places, weights * chances), np.bincount(places, weights)
    precisions = np.cumsum(right[::-1])[::-1] / np.cumsum(rows[::-1])[::-1]
    return levels, precisions, np.asarray(np.cumsum(right) - right, float)


def _design(scores: Floats) -> Floats:
    """(rows, 2): a constant, and the log odds."""
    scores = scores.clip(0.003, 0.997)  # a table's 1.00 is surer than its 0.99
    return np.c_[np.ones(len(scores)), np.log(scores / (1 - scores))]  # type: ignore[no-any-return]


def _probability(odds: Floats) -> Floats:
    return np.asarray(1 / (1 + np.exp(-odds.clip(-50))))
