"""What several stages do with columns of log odds."""

import numpy as np

from scenekit.base.arrays import Floats


class Fading:
    """A running mean of each column, in which a step counts less and less. It starts at zero."""

    def __init__(self, columns: int, steps: int) -> None:
        self.mean, self._steps = np.zeros(columns), steps

    def push(self, rows: Floats) -> Floats:
        means = []
        for part in np.array_split(rows, 1 + len(rows) // (30 * self._steps)):  # or it overflows
            growth = np.exp(np.arange(1, len(part) + 1) / self._steps)[:, None]
            means.append((self.mean + np.cumsum(part * growth, axis=0) / self._steps) / growth)
            self.mean = means[-1][-1] if len(part) else self.mean
        return np.vstack(means)


def best_rivals(rows: Floats) -> Floats:
    """For each cell, the highest of the others in its row."""
    ranked = np.sort(np.pad(rows, ((0, 0), (2, 0)), constant_values=-np.inf))
    return np.where(rows >= ranked[:, -1:], ranked[:, -2:-1], ranked[:, -1:])
