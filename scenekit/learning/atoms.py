"""Choosing atoms: a few typical observations of each sound, in a space that keeps them apart."""

import numpy as np
from numpy.random import Generator

from scenekit.arrays import Floats
from scenekit.detection.evidence import Atoms, lengths

DIMENSIONS = 64
ATOMS_PER_SOUND = 8
ATOMS_FOR_THE_REST = 24


def fit_atoms(observations: Floats, truth: Floats, rng: Generator) -> Atoms:
    """From observations (rows, features) and who sounds in each (rows, groups), the rest last."""
    size = lengths(observations)[:, 0]
    sounding = truth.max(axis=1) > 0.5
    points = _unit(observations)
    whitening = _whitening(points[sounding & (size > 0.6 * np.median(size[sounding]))])
    points = _unit(points @ whitening)
    counts = [ATOMS_PER_SOUND] * (truth.shape[1] - 1) + [ATOMS_FOR_THE_REST]
    vectors = []
    for column, count in zip(truth.T, counts, strict=True):
        alone = (column > 0.5) & (truth.sum(axis=1) == column)
        rows = np.flatnonzero(alone if alone.any() else sounding)
        clear = rows[size[rows] >= 0.6 * np.median(size[rows])]
        vectors.append(_centres(points[clear], count, rng))
    owners = np.eye(len(counts), dtype=np.float32).repeat(counts, axis=0)
    return Atoms(whitening, np.ascontiguousarray(np.vstack(vectors).T), owners)


def _whitening(points: Floats) -> Floats:
    """Spectra are all positive and so all alike, but CPA needs atoms near to orthogonal.

    The whitening is mild, since a full one would blow up the directions that hold only noise.
    """
    spread, directions = np.linalg.eigh(points.T @ points / len(points))
    scaled = directions * (spread + 0.3 * spread.mean()) ** -0.4
    return np.ascontiguousarray(scaled[:, -DIMENSIONS:], np.float32)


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
