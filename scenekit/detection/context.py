"""How a stage looks around a step without caring where the stream was cut into blocks."""

from typing import TypeVar

import numpy as np

from scenekit.arrays import Floats, Indexes, Mask

_Rows = TypeVar("_Rows", Floats, Mask)


class Context:
    """Holds steps back until the steps around them have arrived."""

    def __init__(self, before: int, after: int) -> None:
        self.before, self.after = before, after
        self._held: list[Floats] = []

    def push(self, *columns: Floats, last: bool) -> list[Floats]:
        """The steps of each array that are now ready, with ``before`` and ``after`` more around.

        Beyond both ends of the stream are zeros. If no step is ready, the arrays are empty.
        """
        held = self._held or [_zeros(self.before, like=new) for new in columns]
        joined = [
            np.concatenate([old, new, _zeros(self.after * last, like=new)])
            for old, new in zip(held, columns, strict=True)
        ]
        ready = max(0, len(joined[0]) - self.before - self.after)
        self._held = [rows[ready:] for rows in joined]
        return joined if ready else [rows[:0] for rows in joined]

    def centre(self, rows: _Rows) -> _Rows:
        """The ready steps alone."""
        return rows[self.before : len(rows) - self.after]


class Means:
    """Weighted means over any spans of some rows."""

    def __init__(self, rows: Floats, weights: Floats) -> None:
        # In float64, so that the rounding does not show where the block began.
        self._sums = np.zeros((len(rows) + 1, rows.shape[1] + 1))
        self._sums[1:, :-1], self._sums[1:, -1] = rows * weights[:, None], weights
        np.cumsum(self._sums, axis=0, out=self._sums)

    def over(self, first: Indexes, last: Indexes) -> Floats:
        total = (self._sums[last + 1] - self._sums[first]).astype(np.float32)
        return total[:, :-1] / (total[:, -1:] + 1e-3)


def _zeros(steps: int, like: Floats) -> Floats:
    return np.zeros((steps, *like.shape[1:]), like.dtype)
