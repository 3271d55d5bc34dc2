"""A call as one observation: its part of the picture, stretched to a fixed width, with margins."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided

from scenekit.base.arrays import Floats, Indexes

WIDTH, MARGIN = 16, 4  # in columns: the call, and what lies on either side of it
STEADY = 0.5  # the share of each bin's mean that is taken off, so that change counts for more
STRETCH = 1.4  # between two lengths that are tried, and beyond those that were taught
STRETCH_COST = 0.1  # in likeness, for each factor of e in length
NUDGES = (0.15, 0.05)  # of its length, by which each edge of a call is moved, in two rounds
ODDEST = 4  # times longer or shorter than its sound's usual take: no such length is tried
APART = 0.4  # of the shortest call: two matches that lie closer are one
PROMISING = 0.25  # the correlation from which a place is looked at closely
ABOVE_NOISE = 4.5  # a match must be so many times what the background alone would give


class Matches(NamedTuple):
    """Places that look like a call. Each field has a row for each."""

    first: Floats  # in rows
    last: Floats
    likeness: Floats  # (any, sounds)
    patches: Floats  # (any, WIDTH + 2 MARGIN, bins)


@dataclass(frozen=True)
class Atoms:
    """The taught calls of one scale, a sound's after another's."""

    patches: Floats  # (M, N), as ``observed`` gives them
    lengths: Floats  # (M,) in rows
    owners: Indexes  # (M,), rising

    @cached_property
    def templates(self) -> list[tuple[int, Floats, Floats]]:
        """For each length to try: its rows, its sounds' mean calls (any, rows, bins), and costs."""
        means: dict[int, list[tuple[Floats, float]]] = {}
        for sound in np.unique(self.owners):
            lengths = self.lengths[self.owners == sound]
            mean = self.patches[self.owners == sound].mean(axis=0).reshape(WIDTH + 2 * MARGIN, -1)
            rungs = np.log(
                lengths.clip(np.median(lengths) / ODDEST, ODDEST * np.median(lengths)) / WIDTH
            ) / np.log(STRETCH)
            for rung in range(round(rungs.min()) - 1, round(rungs.max()) + 2):
                rows = max(4, round(WIDTH * STRETCH**rung))
                cost = STRETCH_COST * abs(np.log(rows / lengths)).min()
                means.setdefault(rows, []).append((_stretched(mean, rows), cost))
        return [
            (rows, np.stack([mean for mean, _ in some]), np.array([c for _, c in some], np.float32))
            for rows, some in sorted(means.items())
        ]

    @property
    def longest(self) -> float:
        """The most rows that a match can have."""
        return float(self.templates[-1][0] * np.prod([1 + 2 * nudge for nudge in NUDGES]))

    def likeness(self, observations: Floats, lengths: Floats) -> Floats:
        """(any, sounds): halfway between the likeness to a sound's nearest call and its mean."""
        starts = np.flatnonzero(np.diff(self.owners, prepend=-1))
        alike = observations @ self.patches.T
        mean = np.add.reduceat(alike, starts, axis=1) / np.bincount(self.owners)
        costs = STRETCH_COST * abs(np.log(lengths[:, None] / self.lengths))
        nearest = np.maximum.reduceat(alike - costs, starts, axis=1)
        return np.asarray((nearest + mean - np.minimum.reduceat(costs, starts, axis=1)) / 2)


class Sheet:
    """A stretch of picture (rows, bins), from which patches of any length can be cut."""

    def __init__(self, rows: Floats) -> None:
        self.rows = rows

    @cached_property
    def _sums(self) -> Floats:
        return np.asarray(np.cumsum(self.rows, axis=0, dtype=float) - self.rows)

    def cut(self, first: Floats, last: Floats) -> Floats:
        """(any, WIDTH + 2 MARGIN, bins). Each column is the mean of the rows that it covers."""
        column = (last - first)[:, None] / WIDTH
        edges = first[:, None] + column * np.arange(-MARGIN, WIDTH + MARGIN + 1)
        parts, rows = np.modf(edges.clip(0, len(self.rows) - 1e-6))
        rows = rows.astype(int)
        within = np.diff(self.rows[rows] * parts[..., None].astype(np.float32), axis=1)
        within += np.diff(self._sums[rows], axis=1)
        return np.asarray(within / column[..., None].astype(np.float32))

    def matches(self, atoms: Atoms, noise: Floats, middles: range) -> Matches:
        """Those whose middle was first guessed to be among ``middles``.

        ``noise`` (rows,) is the background's level, on the picture's scale.
        """
        best, lengths = np.zeros(len(self.rows), np.float32), np.zeros(len(self.rows))
        for rows, templates, costs in atoms.templates:
            products, norms = self._products(templates)
            scores = np.where(products > ABOVE_NOISE * noise, products / norms - costs[:, None], 0)
            scores = scores.max(axis=0)
            lengths[scores > best], best = rows, np.maximum(scores, best)
        places = middles.start + np.flatnonzero(best[middles.start : middles.stop] > PROMISING)
        radius = round(APART * atoms.templates[0][0])
        around = best.take(places[:, None] + np.arange(-radius, radius + 1), mode="clip")
        places = places[around.argmax(axis=1) == radius]
        return self.fitted(atoms, places - lengths[places] / 2, places + lengths[places] / 2)

    def fitted(self, atoms: Atoms, first: Floats, last: Floats) -> Matches:
        """Each guess, with its edges moved to where it is most like a sound."""
        moves = np.array([(a, b) for a in (0, -1, 1) for b in (0, -1, 1)]).T
        for nudge in NUDGES:
            room = nudge * (last - first)[:, None]
            first, last = (first[:, None] + room * moves[0], last[:, None] + room * moves[1])
            first, last = first.ravel(), last.ravel()
            patches = self.cut(first, last)
            likeness = atoms.likeness(observed(patches), last - first)
            best = likeness.max(axis=1).reshape(-1, moves.shape[1]).argmax(axis=1)
            best += moves.shape[1] * np.arange(len(best))
            first, last = first[best], last[best]
        return Matches(first, last, likeness[best], patches[best])

    def _products(self, templates: Floats) -> tuple[Floats, Floats]:
        """Of each template (any, width, bins) centred at each row, and the picture's norm there."""
        count, width, bins = templates.shape
        rows = np.pad(self.rows, ((width // 2, width - width // 2 - 1), (0, 0)))
        by_row = (templates.reshape(-1, bins) @ rows.T).reshape(count, width, -1)
        template, row, place = by_row.strides
        diagonals = as_strided(
            by_row, (count, width, len(self.rows)), (template, row + place, place)
        )
        totals = np.c_[rows @ np.ones(bins, np.float32), np.vecdot(rows, rows)]
        totals = np.cumsum(np.r_[[(0, 0)], totals], axis=0, dtype=float)
        sums, squares = (totals[width:] - totals[:-width]).T
        norms = np.sqrt(np.maximum(squares - sums**2 / (width * bins), 0)).astype(np.float32)
        return diagonals.sum(axis=1), norms + np.float32(1e-9)


def observed(patches: Floats) -> Floats:
    """Unit vectors (any, N) with a mean of zero, so the product of two is their correlation."""
    count, columns, bins = patches.shape
    means = np.full(columns, 1 / columns, np.float32) @ patches
    shared = STEADY * means + (1 - STEADY) * means.mean(axis=1, keepdims=True)
    rows = (patches - shared[:, None]).reshape(count, columns * bins)
    return np.asarray(rows / (np.sqrt(np.vecdot(rows, rows))[:, None] + 1e-12))


def _stretched(patch: Floats, rows: int) -> Floats:
    """A template of unit length, in which the call spans so many rows."""
    margin = max(1, round(rows * MARGIN / WIDTH))
    columns = (np.arange(-margin, rows + margin) + 0.5) * WIDTH / rows + MARGIN - 0.5
    shares = np.maximum(
        1 - abs(columns[:, None] - np.arange(len(patch))) / max(1, WIDTH / rows), 1e-9
    )
    template = shares / shares.sum(axis=1, keepdims=True) @ patch
    template -= template.mean()
    return np.asarray(template / (np.linalg.norm(template) + 1e-12), np.float32)
