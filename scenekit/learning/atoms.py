"""Choosing atoms: a few typical observations of each sound, in a space that keeps them apart."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from scenekit.arrays import Floats, Indexes, Mask
from scenekit.detection.evidence import View, lengths
from scenekit.detection.observation import FEATURES, LINES, feature_places

ZONES = 3  # of the range, each with a view of its own
DIMENSIONS, ATOMS_PER_SOUND, ATOMS_FOR_THE_REST = 64, 8, 24  # of the first view; others have half


class _Samples(NamedTuple):
    everything: Floats
    alone: list[Floats]  # of each group
    mixed: list[Floats]  # of each taught sound, whatever else sounds with it


def fit_views(observations: Floats, sounding: Floats, rng: Generator) -> tuple[View, ...]:
    """From observations (rows, features) and who sounds in each (rows, groups), the rest last."""
    size, present = lengths(observations[:, : LINES.start])[:, 0], sounding.T > 0.5
    heard, alone = sounding.max(axis=1) > 0.5, present & (sounding.sum(axis=1) == sounding.T)
    samples = _Samples(
        everything=observations[_clear(heard, size)],
        alone=[observations[_clear(rows if rows.any() else heard, size)] for rows in alone],
        mixed=[observations[_clear(rows, size)] for rows in present[:-1] if rows.any()],
    )
    return tuple(
        _view(features, samples, 2 if number else 1, rng)
        for number, features in enumerate(_features())
    )


def _features() -> list[Mask]:
    """Of each view: all but the lines, then each zone of the range, then the lines."""
    lines = np.arange(FEATURES) >= LINES.start
    return [~lines, *(abs(feature_places() * ZONES - z - 0.5) < 0.7 for z in range(ZONES)), lines]


def _view(features: Mask, samples: _Samples, divisor: int, rng: Generator) -> View:
    points = _unit(samples.everything[:, features])
    steadying = _steadying([_unit(rows[:, features]) for rows in samples.mixed] or [points])
    directions = steadying @ _whitening(points @ steadying)[:, -DIMENSIONS // divisor :]
    whitening = np.ascontiguousarray(directions, np.float32)
    counts = [ATOMS_PER_SOUND // divisor] * (len(samples.alone) - 1)
    counts += [ATOMS_FOR_THE_REST // divisor]
    atoms = [
        _centres(_unit(rows[:, features] @ whitening), count, rng)
        for rows, count in zip(samples.alone, counts, strict=True)
    ]
    owners = np.eye(len(counts), dtype=np.float32).repeat(counts, axis=0)
    return View(
        np.flatnonzero(features), whitening, np.ascontiguousarray(np.vstack(atoms).T), owners
    )


def _clear(chosen: Mask, size: Floats) -> Indexes:
    """The chosen rows, less those that barely stand above the floor."""
    return np.flatnonzero(chosen & (size >= 0.6 * np.median(size[chosen])))


def _steadying(sounds: list[Floats]) -> Floats:
    """Shrinks the directions in which one sound varies, by itself or under others."""
    within = np.mean([np.cov(points.T, bias=True) for points in sounds], axis=0)
    spread, directions = np.linalg.eigh(within)
    return np.asarray(directions * (spread + 0.5 * spread.mean() + 1e-9) ** -0.5, np.float32)


def _whitening(points: Floats) -> Floats:
    """Directions, weakest first. Spectra are all alike, but CPA needs atoms near to orthogonal.

    The whitening is mild, since a full one would blow up the directions that hold only noise.
    """
    spread, directions = np.linalg.eigh(points.T @ points / len(points))
    return np.asarray(directions * (spread + 0.3 * spread.mean() + 1e-9) ** -0.25)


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
