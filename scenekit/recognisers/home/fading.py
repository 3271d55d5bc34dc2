"""What several stages do with columns of log odds."""

import numpy as np

from scenekit.base.arrays import Floats


class Fading:
    """A running mean of each column, in which a step counts less and less. It starts at zero."""

    def __init__(self, columns: int, steps: int) -> None:
        self.mean, self._steps = np.zeros(columns), steps

    def push(self, rows: Floats) -> Floats:
        if len(rows) > 30 * self._steps:  # so many would overflow
            return np.vstack([self.push(half) for half in np.array_split(rows, 2)])
        growth = np.exp(np.arange(1, len(rows) + 1) / self._steps)[:, None]
        means = (self.mean + (rows * growth).cumsum(axis=0) / self._steps) / growth
        self.mean = means[-1] if len(rows) else self.mean
        return np.asarray(means)


def best_rivals(rows: Floats) -> Floats:
    """For each cell, the highest of the others in its row."""
    ranked = np.sort(np.pad(rows, ((0, 0), (2, 0)), constant_values=-np.inf))
    return np.where(rows >= ranked[:, -1:], ranked[:, -2:-1], ranked[:, -1:])
