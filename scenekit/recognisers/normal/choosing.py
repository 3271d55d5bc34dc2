"""Of up to days of normal sound, ten minutes are kept that stand for all of it."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from scenekit.base.arrays import Floats
from scenekit.recognisers.normal.moments import squared_distances

KEPT_SECONDS = 600

Audio = TypeVar("Audio")


@dataclass
class Piece(Generic[Audio]):
    audio: Audio
    seconds: float
    stands_for: float  # seconds: its own, and those of the pieces that were dropped in its favour
    typical: Floats  # (SIZE,): the median of its moments
    is_spared: bool = False


def representative(pieces: Iterable[Piece[Audio]]) -> list[Piece[Audio]]:
    """In their order. No more than KEPT_SECONDS are ever held, besides the newest piece.

    The piece that is missed least goes: one that is much like another, and stands for little. Time
    counts by its root, so that a state of half a minute a day stays, and most passing noises don't.
    """
    kept: list[Piece[Audio]] = []
    for piece in pieces:
        kept.append(piece)
        while sum(each.seconds for each in kept) > KEPT_SECONDS + 0.5:
            typical = np.stack([each.typical for each in kept])
            squares = squared_distances(typical, typical)
            np.fill_diagonal(squares, np.inf)
            costs = squares.min(axis=1) * [each.stands_for for each in kept]
            gone = int(np.lexsort([costs, [each.is_spared for each in kept]])[0])
            kept[squares[gone].argmin()].stands_for += kept[gone].stands_for
            del kept[gone]
    return kept
