"""From findings to groups of what is alike."""

import numpy as np

from scenekit.base.arrays import Floats, Indexes, Records

# What each difference adds to the distance between two findings.
OBSERVED, SKETCHED = 0.85, 0.5  # for a unit of the network's observation, and of the bare sketch
LENGTH, PITCH = 0.5, 1.3  # for twice as long, and for an octave higher
WIDEST = 1.2  # the mean distance at which two groups are still one
FEWEST = 4  # findings that make a group
MOST_LINKED = 3000  # findings, since every pair of them is compared
AT_ONCE = 2048  # of the others
FAINT_DECIBELS = 12  # a fainter finding says little of what its group is like
LONE = -1


def grouped(findings: Records) -> tuple[Indexes, Floats]:
    """Each one's group, counted from 0 by size, or ``LONE``; and how typical it is, from 0 to 1.

    The first of them found the groups, so they should come in no order.
    """
    from scipy.cluster.hierarchy import fcluster, linkage

    groups, distances = np.full(len(findings), LONE), np.zeros(len(findings))
    points = _points(findings[:MOST_LINKED])
    if len(points) < FEWEST:
        return groups, distances
    linked = fcluster(linkage(_distances(points), "average"), WIDEST, "distance")
    members = [np.flatnonzero(linked == n) for n in np.flatnonzero(np.bincount(linked) >= FEWEST)]
    if not members:
        return groups, distances
    centres = np.stack([points[own].mean(axis=0) for own in members])
    for group, own in enumerate(members):
        groups[own] = group
        distances[own] = np.linalg.norm(points[own] - centres[group], axis=1)

    reaches = np.array([distances[own].max() for own in members])
    for first in range(MOST_LINKED, len(findings), AT_ONCE):
        some = slice(first, first + AT_ONCE)
        apart = _apart(_points(findings[some]), centres)
        nearest, distances[some] = apart.argmin(axis=1), apart.min(axis=1)
        groups[some] = np.where(distances[some] <= reaches[nearest], nearest, LONE)
    clarity = 1 - np.exp(-findings["decibels"] / FAINT_DECIBELS)
    return _by_size(groups), clarity * np.exp(-(distances**2))


def _points(findings: Records) -> Floats:
    parts = [
        OBSERVED / 127 * findings["observation"],
        SKETCHED / 127 * findings["sketch"],
        LENGTH * np.log2(findings["offset"] - findings["onset"]),
        PITCH * np.log2(findings["pitch"]),
    ]
    return np.column_stack(parts)


def _apart(points: Floats, others: Floats) -> Floats:
    """(points, others), through one product, which is many times quicker than scipy's ``cdist``."""
    squares = points @ (-2 * others.T)
    squares += (points**2).sum(axis=1)[:, None]
    squares += (others**2).sum(axis=1)
    return np.asarray(np.sqrt(squares.clip(0, out=squares), out=squares))


def _distances(points: Floats) -> Floats:
    """Of each pair, in the order that scipy takes."""
    from scipy.spatial.distance import squareform

    return np.asarray(squareform(_apart(points, points), checks=False))


def _by_size(groups: Indexes) -> Indexes:
    ranks = np.argsort(np.argsort(-np.bincount(groups[groups != LONE]), kind="stable"))
    return np.where(groups == LONE, LONE, ranks[groups])
