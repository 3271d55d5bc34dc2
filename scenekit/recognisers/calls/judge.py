"""The second half of the network for calls: whether what was spotted is the taught sound.

A candidate is compared with each take and each rival. The takes are compared with each other too,
and the rivals with them, which shows how close a match to ask for.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from scenekit.base.arrays import Array, Floats, Indexes, Mask
from scenekit.recognisers.networks.layers import Layers

PARTS, PART = 8, 20
SIZE = PARTS * PART
ANYTHING_ATOMS = 12
WIDTH, PAIR_WIDTH = 96, 32
MOST_RIVALS = 64
COPY = 3  # times nearer to a rival than to any take
MEMORY = 24  # earlier candidates that a verdict may rest on
MEMORY_ROWS = 5000  # after which one is forgotten

# What an exemplar is: a take that a person chose, or that a scan found; something that was taught
# as not the sound; or something that lay unmarked between two takes, and may have been overlooked.
CHOSEN, FOUND, DENIED, UNMARKED = range(4)

# The shifts (columns, bins) at which traces are compared, in groups of which the best counts.
SHIFTS = (
    [(-1, 0), (0, 0), (1, 0)],
    [(column, side) for column in (-1, 0, 1) for side in (-1, 1)],
    [(0, side) for side in (-3, -2, 2, 3)],
    [(0, side) for side in (-7, -5, 5, 7)],
)
STEADY = 0.4  # the share of each bin's mean that is taken off a trace, so that change counts more

Solve = Callable[[Array], Array]  # presence (any, M) from observations (any, SIZE)


class Described(NamedTuple):
    """Some calls. Each field has a row for each."""

    observations: Array  # (any, SIZE)
    nature: Array  # (any, any): what kind of sound it is, how clear, and what lies around it
    traces: Floats  # (any, 2, columns, bins): the bare features, each of unit length
    lengths: Floats  # (any,): the logarithm of its rows
    sites: Floats  # (any, bins): the colour of its background

    def at(self, places: slice | Indexes) -> "Described":
        return Described._make(field[places] for field in self)


class Standard(NamedTuple):
    """What candidates for one sound are held against."""

    exemplars: Described
    kinds: Indexes
    shifted: Floats  # (2, columns × bins, shifts × exemplars)
    atoms: Array  # (SIZE, exemplars + ANYTHING_ATOMS)
    summary: Array  # (any,)


def describe(layers: Layers, features: Floats, lengths: Floats, quiet: Floats) -> Described:
    """``features`` are (any, 24, 48, 2), ``lengths`` are in rows, and ``quiet`` is (any, 48)."""
    xp = layers.xp
    count = len(features)
    logs = np.log(lengths / 12).astype(np.float32)
    fine = layers.convolved("judge.fine", xp.asarray(features), (4, 6), (2, 3), 24)
    local = layers.convolved("judge.local", fine, (3, 4), (2, 2), 40)  # (any, 6, 8, 40)

    # One view keeps only the order of things, so that a change of pitch leaves it alone.
    course = layers.dense("judge.course", xp.amax(local, 2).reshape(count, -1), 96)
    whole = layers.join(local.reshape(count, -1), xp.asarray(logs[:, None]))
    whole = layers.join(course, layers.dense("judge.whole", whole, 96))
    whole = whole + layers.dense("judge.whole.2", whole, 192)
    parts = layers.join(
        layers.linear("judge.free", course, 3 * PART),
        layers.linear("judge.parts", whole, SIZE - 3 * PART),
    )
    observations = layers.shortened(parts.reshape(count, PARTS, PART)).reshape(count, SIZE)
    sites = np.log(quiet[:, 4:-4] / (quiet[:, 4:-4].mean(axis=1, keepdims=True) + 1e-30) + 1e-3)
    nature = layers.dense("judge.nature", whole, 32)
    return Described(observations, nature, _traces(features), logs, sites)


def _traces(features: Floats) -> Floats:
    """The call's own columns and one on either side, a little blurred."""
    traces = np.moveaxis(features, 3, 1)[..., 2:-2, 3:-3].copy()
    traces = traces[..., 1:-1, :] + 0.35 * (traces[..., :-2, :] + traces[..., 2:, :])
    traces = traces[..., 1:-1] + 0.35 * (traces[..., :-2] + traces[..., 2:])
    means = traces.mean(axis=2, keepdims=True)
    traces -= STEADY * means + (1 - STEADY) * means.mean(axis=3, keepdims=True)
    norms = np.sqrt(np.einsum("ncij,ncij->nc", traces, traces) + 1e-6)
    return np.asarray(traces / norms[..., None, None])


def standard(layers: Layers, exemplars: Described, kinds: Indexes) -> Standard:
    """Of many rivals, only those that are most like a take are kept."""
    xp, chosen = layers.xp, int((kinds == CHOSEN).sum())
    traces = exemplars.traces.reshape(len(kinds), -1)
    nearness = (traces @ traces[kinds == CHOSEN].T).max(axis=1)
    order = np.lexsort((-nearness, np.minimum(kinds, DENIED)))
    order = order[: (kinds <= FOUND).sum() + MOST_RIVALS]
    exemplars, kinds = exemplars.at(order), kinds[order]
    pairs = _compared(layers, exemplars, exemplars, _shifted(exemplars.traces[:chosen]))
    fits = layers.join(*_pooled(layers, pairs, ~np.eye(len(kinds), chosen, dtype=bool)))
    fits = layers.join(fits, exemplars.nature)[None]
    nearest = [_pooled(layers, fits, kinds[None] == kind)[0][0] for kind in (DENIED, UNMARKED)]
    counts = np.log(1 + np.bincount(kinds, minlength=4))
    facts = np.array([*counts, chosen == 1, exemplars.lengths[:chosen].std()], np.float32)
    takes = fits[0, :chosen]
    summary = layers.join(takes.mean(0), xp.amin(takes, 0), *nearest, xp.asarray(facts))

    anything = layers.weight("judge.anything", ANYTHING_ATOMS, SIZE)
    atoms = xp.concatenate([exemplars.observations, anything])
    atoms = atoms / xp.sqrt((atoms * atoms).sum(-1)[:, None] + 1e-12)
    summary = layers.linear("judge.summary", summary, WIDTH)
    return Standard(exemplars, kinds, _shifted(exemplars.traces), atoms.T, summary)


def judge(
    layers: Layers, calls: Described, places: Floats, against: Standard, solve: Solve
) -> Array:
    """Log odds (any,) for candidates in the order of their times.

    ``places`` (any, 2) has the row of each one's middle, and the logarithm of its loudness.
    """
    xp = layers.xp
    is_take = against.kinds <= FOUND
    groups = np.stack([is_take, against.kinds == DENIED, against.kinds == UNMARKED])
    pairs = _compared(layers, calls, against.exemplars, against.shifted)
    best, mean = _pooled(layers, pairs, is_take[None])
    rivals = [_pooled(layers, pairs, group[None])[0] for group in groups[1:]]

    theta = solve(calls.observations)
    explained = theta * (calls.observations @ against.atoms) ** 2 / PARTS
    groups = np.pad(groups, ((0, 1), (0, ANYTHING_ATOMS)))
    groups[-1, -ANYTHING_ATOMS:] = True
    by_group = xp.asarray(groups.T.astype(np.float32))
    presence = layers.join(0.3 * theta @ by_group, 2 * explained @ by_group)

    cues = layers.join(best, mean, *rivals, presence, calls.nature)
    each = layers.relu(layers.linear("judge.cues", cues, WIDTH) + against.summary)
    each = each + layers.dense("judge.each", each, WIDTH)
    recalled = _recalled(layers, each, calls.observations, places)
    each = each + layers.dense("judge.recalled", layers.join(each, recalled), WIDTH)
    return layers.linear("judge.verdict", layers.dense("judge.last", each, 48), 1)[:, 0]


def resemblance(calls: Described, against: Standard) -> Floats:
    """The plain correlation of each with the nearest take, at the best small shift, less a
    little for another length."""
    count, is_take = len(calls.lengths), against.kinds <= FOUND
    alike = calls.traces.reshape(count, 2, -1).swapaxes(0, 1) @ against.shifted
    near = alike.reshape(2, count, -1, len(is_take))[:, :, : len(SHIFTS[0]) + len(SHIFTS[1])]
    stretch = abs(calls.lengths[:, None] - against.exemplars.lengths)
    return np.asarray((near.max(axis=2).mean(axis=0) - stretch / 4)[:, is_take].max(axis=1))


def is_denied(calls: Described, against: Standard) -> Mask:
    """Whether each is all but a copy of something that was denied. A person's word then stands."""
    own, theirs = (x.traces.reshape(len(x.traces), -1) for x in (calls, against.exemplars))
    misfits = 2 - own @ theirs.T
    denied = misfits.min(axis=1, where=against.kinds == DENIED, initial=np.inf)
    return np.asarray(COPY * denied < misfits[:, against.kinds <= FOUND].min(axis=1))


def _shifted(traces: Floats) -> Floats:
    _, _, columns, bins = traces.shape
    padded = np.pad(traces.swapaxes(0, 1), ((0, 0), (0, 0), (1, 1), (7, 7)))
    copies = [
        padded[:, :, 1 + column :, 7 + side :][:, :, :columns, :bins]
        for group in SHIFTS
        for column, side in group
    ]
    return np.stack(copies, axis=1).reshape(2, -1, columns * bins).swapaxes(1, 2)


def _compared(layers: Layers, calls: Described, others: Described, shifted: Floats) -> Array:
    """Cues (calls, others, any), for as many of the others as were ``shifted``."""
    xp = layers.xp
    count = len(calls.lengths)
    sizes = [len(group) for group in SHIFTS]
    others = others.at(slice(shifted.shape[2] // sum(sizes)))
    alike = calls.traces.reshape(count, 2, -1).swapaxes(0, 1) @ shifted
    groups = np.split(alike.reshape(2, count, sum(sizes), -1), np.cumsum(sizes)[:-1], axis=2)
    alike = np.stack([group.max(axis=2) for group in groups])
    closeness = -0.6 * np.log(1.02 - alike[:2].max(axis=0))  # tells 0.95 from 0.99
    stretch = calls.lengths[:, None] - others.lengths
    elsewhere = np.sqrt(abs(calls.sites[:, None] - others.sites).mean(axis=2))
    alike = 2 * alike.reshape(-1, *stretch.shape)
    bare = np.stack([*alike, *closeness, stretch, abs(stretch), elsewhere], axis=2)

    own, their = (x.observations.reshape(-1, PARTS, PART).swapaxes(0, 1) for x in (calls, others))
    cues = layers.join(2 * xp.moveaxis(own @ their.swapaxes(1, 2), 0, 2), xp.asarray(bare))
    pairs = layers.linear("judge.pair", cues, PAIR_WIDTH)
    pairs = pairs + layers.linear("judge.pair.own", calls.nature, PAIR_WIDTH)[:, None]
    pairs = layers.relu(pairs + layers.linear("judge.pair.other", others.nature, PAIR_WIDTH))
    return layers.join(cues, layers.linear("judge.pair.2", pairs, 20))


def _pooled(layers: Layers, cues: Array, counts: Array) -> tuple[Array, Array]:
    """The most and the mean of cues (rows, others, any) where ``counts`` (rows, others), or 0."""
    xp = layers.xp
    totals = counts.sum(axis=1, keepdims=True)
    shares = xp.asarray((counts / np.maximum(totals, 1)).astype(np.float32))
    barred = xp.asarray(np.where(counts, 0, -1e3).astype(np.float32))
    most = xp.amax(cues + barred[..., None], 1) * xp.asarray((totals > 0).astype(np.float32))
    return most, (shares[:, None] @ cues)[:, 0]


def _recalled(layers: Layers, each: Array, observations: Array, places: Floats) -> Array:
    """What the candidates before each one were like: sure calls, near misses, or its own cause."""
    xp = layers.xp
    count = len(each)
    before = np.arange(count)[:, None] + np.arange(MEMORY)
    known = layers.recall("judge.places", xp.asarray(np.c_[places, np.ones(count)]), MEMORY)
    middles, levels, is_there = np.moveaxis(np.asarray(known)[before], 2, 0)
    ages = places[:, :1] - middles
    is_there = (is_there > 0) & (ages < MEMORY_ROWS)
    facts = [0.5 * np.log(1 + abs(ages) / 12) - 1, 0.3 * (levels - places[:, 1:]).clip(-12, 12)]
    facts = xp.asarray(np.stack(facts, axis=2).astype(np.float32))

    alike = observations @ layers.recall("judge.observations", observations, MEMORY).T
    alike = alike[np.arange(count)[:, None], before][..., None] * (3 / PARTS)
    earlier = layers.recall("judge.earlier", layers.linear("judge.earlier", each, 24), MEMORY)
    pairs = layers.linear("judge.since", layers.join(alike, facts), 24) + earlier[before]
    pairs = layers.relu(pairs + layers.linear("judge.now", each, 24)[:, None])
    most, mean = _pooled(layers, layers.dense("judge.since.2", pairs, 24), is_there)
    filled = is_there.mean(axis=1, keepdims=True, dtype=np.float32)
    return layers.join(most, mean, mean * xp.asarray(filled), xp.asarray(filled))
