"""Choosing atoms: a few typical observations of each sound, in a space that keeps them apart."""

import numpy as np
from numpy.random import Generator

from scenekit.arrays import Floats, Indexes, Mask
from scenekit.detection.evidence import View, lengths
from scenekit.detection.observation import FEATURES, feature_places

PARTS = 3  # of the range, each with a view of its own beside the view of the whole
DIMENSIONS, ATOMS_PER_SOUND, ATOMS_FOR_THE_REST = 64, 8, 24  # of the whole; a part has half


def fit_views(observations: Floats, sounding: Floats, rng: Generator) -> tuple[View, ...]:
    """From observations (rows, features) and who sounds in each (rows, groups), the rest last."""
    size = lengths(observations)[:, 0]
    heard = sounding.max(axis=1) > 0.5
    members = []
    for column in sounding.T:
        alone = (column > 0.5) & (sounding.sum(axis=1) == column)
        members.append(_clear(alone if alone.any() else heard, size))
    parts = [abs(feature_places() * PARTS - (part + 0.5)) < 0.7 for part in range(PARTS)]
    views = []
    for chosen, share in ((np.ones(FEATURES, bool), 1), *((part, 2) for part in parts)):
        whitening = np.zeros((FEATURES, DIMENSIONS // share), np.float32)
        whitening[chosen] = _whitening(_unit(observations[_clear(heard, size)][:, chosen]))[
            :, -whitening.shape[1] :
        ]
        counts = [ATOMS_PER_SOUND // share] * (len(members) - 1) + [ATOMS_FOR_THE_REST // share]
        atoms = [
            _centres(_unit(observations[rows] @ whitening), count, rng)
            for rows, count in zip(members, counts, strict=True)
        ]
        owners = np.eye(len(counts), dtype=np.float32).repeat(counts, axis=0)
        views.append(View(whitening, np.ascontiguousarray(np.vstack(atoms).T), owners))
    return tuple(views)


def _clear(chosen: Mask, size: Floats) -> Indexes:
    """The chosen rows, less those that barely stand above the floor."""
    return np.flatnonzero(chosen & (size >= 0.6 * np.median(size[chosen])))


def _whitening(points: Floats) -> Floats:
    """Directions, weakest first. Spectra are all alike, but CPA needs atoms near to orthogonal.

    The whitening is mild, since a full one would blow up the directions that hold only noise.
    """
    spread, directions = np.linalg.eigh(points.T @ points / len(points))
    return np.asarray(directions * (spread + 0.3 * spread.mean() + 1e-9) ** -0.4)


def _centres(points: Floats, count: int, rng: Generator) -> Floats:
    """k-means on the unit sphere."""
    centres = _unit(points[rng.integers(len(points), size=count)] + 1e-4)
    for _ in range(8):
        sums = 1e-3 * centres  # so that a centre with no points stays where it is
        members = (points @ centres.T).argmax(axis=1) == np.arange(count)[:, None]
        centres = _unit(sums + members.astype(np.float32) @ points)
    return centres


def _unit(rows: Floats) -> Floats:
    return rows / (lengths(rows) + 1e-12)
