"""What is normal, and how far from it a healthy sound goes. No faulty example is needed.

Each take is set aside in turn and explained by the others. What is left over gives the spread of
each of a moment's numbers, and then the limits.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from scenekit.base.arrays import Floats, Mask
from scenekit.recognisers.normal.moments import FLUTTER, SIZE, decibels, squared_distances

NEIGHBOURS = 4  # whose mean explains a moment, which evens out their own noise
NEAR = 2  # times the nearest's squared distance: one further off is of another state
APART_MOMENTS = 3  # within a take, moments that lie closer than this share their noise
OWN_STATE = 4  # a take this many times further from the others than from itself is a state
LEAST_SPREAD = np.full(SIZE, 0.6, np.float32)  # in decibels: a few seconds show no slow drift
LEAST_SPREAD[FLUTTER] = 0.12
LEAST_LIMITS = np.array([1.65, 5])  # in spreads, on the whole and in a single band
USUAL_SHARE = 0.9  # of the normal sound; the rest may hold a voice or a passing lorry
MARGIN = 1.3  # by which a limit lies beyond that share, and further if the takes are few
POP = 8  # times the usual residual of flutter, from which a moment holds a pop,
POP_MOMENTS, POP_SHARE = 4, 0.05  # unless more than both of these do
RANGE_DECIBELS = 3  # by which a step may leave a take's range and still be within it
STRAY_BANDS = 2  # and this many bands may leave it altogether


@dataclass(frozen=True, kw_only=True)
class Normal:
    atoms: Floats  # (M, SIZE): the normal moments
    spreads: Floats  # (SIZE,): how far each number usually is from its explanation
    limits: Floats  # (2,): of the two ``distances``
    ranges: Floats  # (takes, 3, BANDS): each band's lowest, usual and highest level in a step
    swings: Floats  # (BANDS,): how far the machine's own knocks lie above the usual level

    def explained(self, moments: Floats) -> Floats:
        """The normal sound (any, SIZE) that comes nearest to each moment."""
        squares = squared_distances(moments / self.spreads, self.atoms / self.spreads)
        return _mean_of_nearest(self.atoms, squares)

    def departure(self, residual: Floats) -> float:
        """Of what is left unexplained (SIZE,). 1 is the limit."""
        return float((distances(residual / self.spreads) / self.limits).max())

    def holds(self, power: Floats) -> Mask:
        """Whether each step's power (steps, BANDS) lies within the range of one of the takes."""
        levels = decibels(power)[:, None]
        low, high = self.ranges[:, 0] - RANGE_DECIBELS, self.ranges[:, 2] + RANGE_DECIBELS
        strays = np.count_nonzero((levels < low) | (levels > high), axis=2)
        return np.asarray(strays.min(axis=1) < STRAY_BANDS)


def range_of(power: Floats) -> Floats:
    """(3, BANDS) of a take's power (steps, frames, BANDS)."""
    return np.quantile(decibels(power.mean(axis=1)), [0, 0.25, 1], axis=0).astype(np.float32)


def shared(residuals: Floats) -> Floats:
    """What more than half of the residuals (any, SIZE) have: their median, or zero in a tie."""
    ranked = np.sort(residuals, axis=0)
    return np.asarray(np.clip(0, ranked[(len(ranked) - 1) // 2], ranked[len(ranked) // 2]))


def distances(residual: Floats) -> Floats:
    """(2,): over all of it, for a broad change, and at its largest, for a whine."""
    return np.array([np.sqrt(np.mean(residual**2)), abs(residual).max()])


def learnt(takes: Sequence[Floats], weights: Floats, ranges: Floats) -> Normal:
    """From each take's moments (any, SIZE), and the seconds that each stands for."""
    spreads = LEAST_SPREAD
    for _ in range(2):  # the spreads decide which moments are near, and those decide the spreads
        residuals = _set_aside(takes, spreads)
        squares = [np.mean(rows**2, axis=0) for rows in _without_pops(residuals)]
        spreads = np.maximum(np.sqrt(np.average(squares, 0, weights)), LEAST_SPREAD)
    usual = [distances(shared(rows) / spreads) for rows in residuals]
    edge = _usual(np.array(usual), weights)
    limits = np.maximum(edge * MARGIN * (1 + 1 / len(takes)), LEAST_LIMITS)
    swings = MARGIN * _usual(ranges[:, 2] - ranges[:, 1], weights)
    atoms = np.concatenate(takes)
    return Normal(atoms=atoms, spreads=spreads, limits=limits, ranges=ranges, swings=swings)


def _without_pops(residuals: list[Floats]) -> list[Floats]:
    """A bump of the microphone is no measure of how the machine varies. Its own knocks recur."""
    flutters = [np.sqrt(np.mean(rows[:, FLUTTER] ** 2, axis=1)) for rows in residuals]
    every = np.concatenate(flutters)
    most = POP * max(np.median(every), LEAST_SPREAD[FLUTTER][0])
    if not 0 < np.count_nonzero(every > most) <= max(POP_MOMENTS, POP_SHARE * len(every)):
        return residuals
    pairs = zip(residuals, flutters, strict=True)
    return [rows[own <= max(most, own.min())] for rows, own in pairs]


def _usual(values: Floats, weights: Floats) -> Floats:
    """For each column of values (takes, any), what USUAL_SHARE of the normal sound stays under."""
    edges = []
    for column in values.T:
        order = column.argsort()
        shares = (np.cumsum(weights[order]) - weights[order] / 2) / weights.sum()
        edges.append(np.interp(USUAL_SHARE, shares, column[order]))
    return np.array(edges)


def _set_aside(takes: Sequence[Floats], spreads: Floats) -> list[Floats]:
    """What the other takes leave unexplained of each one's moments.

    The only take of a state says nothing of how that state varies, except against itself.
    """
    atoms = np.concatenate(takes)
    owners = np.repeat(np.arange(len(takes)), [len(moments) for moments in takes])
    all_squares = squared_distances(atoms / spreads, atoms / spreads)
    residuals: list[Floats] = []
    for number, moments in enumerate(takes):
        is_own = owners == number
        squares = all_squares[is_own]
        places = np.arange(len(moments))
        is_apart = abs(places[:, None] - places) >= min(APART_MOMENTS, len(moments) // 2)
        within = np.where(is_apart, squares[:, is_own], np.inf)
        squares[:, is_own] = np.inf
        noise = max(np.median(within.min(axis=1)), SIZE / 4)
        is_alone = len(takes) == 1 or len(moments) > APART_MOMENTS
        if is_alone and np.median(squares.min(axis=1)) > OWN_STATE**2 * noise:
            residuals.append(moments - _mean_of_nearest(moments, within))
        else:
            residuals.append(moments - _mean_of_nearest(atoms, squares))
    return residuals


def _mean_of_nearest(atoms: Floats, squares: Floats) -> Floats:
    """(any, SIZE), from the squared distances (any, M) to the atoms."""
    count = min(NEIGHBOURS, len(atoms))
    nearest = np.argpartition(squares, count - 1, axis=1)[:, :count]
    own = np.take_along_axis(squares, nearest, axis=1)
    is_near = (own <= NEAR * own.min(axis=1, keepdims=True))[..., None]
    return np.asarray((atoms[nearest] * is_near).sum(axis=1) / is_near.sum(axis=1), np.float32)
