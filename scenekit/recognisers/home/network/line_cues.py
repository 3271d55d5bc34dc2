"""How far each taught sound's fine lines are there: in their order, and by the solver's presence.

Nothing here is fitted, so it runs on NumPy in training too. The readout weighs the cues.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from scenekit.base.arrays import Array, Floats, Indexes
from scenekit.recognisers.home.lines import BINS, sparse
from scenekit.recognisers.home.network.matching import Solve, presence, quarters_of
from scenekit.recognisers.networks.layers import Layers

LOW = BINS * 7 // 16  # the bins under 3.5 kHz, which a telephone keeps too, are also judged alone
DOUBLINGS = 5  # the longest run has 2⁵ steps
KEPT = (0, 2, 4, 5)  # the doublings after which runs are cues
SLIGHT = 2  # the energy of lines that count for half
SOLVER_GAIN = 0.3  # brings the heights to where the solver's regularisation quells noise


class LineTemplates(NamedTuple):
    """Some sounds' lines. Their steps lie one after another."""

    lines: Array  # (2 × steps, BINS), sparse: all of each step's, and then only the low ones
    places: Indexes  # (steps,): of each within its sound
    scales: Floats  # (len(KEPT), 2, steps): by which a run's noise has the same spread for all
    nature: Floats  # (sounds, any): how strong its lines are, and how surely they recur
    basis: Floats | None  # (BINS, N): of the atoms' span, if that is much less than all
    atoms: Floats  # (N, sounds × ATOMS), each of unit length

    @property
    def starts(self) -> Indexes:
        return np.flatnonzero(self.places == 0)

    def observed(self, heights: Floats) -> Floats:
        """What the solver gets of heights (any, BINS)."""
        return SOLVER_GAIN * (heights if self.basis is None else heights @ self.basis)


def line_templates(sounds: Sequence[Floats], takes: Sequence[Indexes]) -> LineTemplates:
    """From each sound's lines (steps, BINS), and the take that each step is of."""
    from scipy.sparse import csr_array

    places = np.concatenate([np.arange(len(sound)) for sound in sounds])
    starts, each = np.flatnonzero(places == 0), list(map(sparse, sounds))
    steps, bins, heights = np.concatenate(each, dtype=np.float32).T
    steps += starts.repeat(list(map(len, each)))
    low = bins < LOW
    steps, bins, heights = np.c_[
        [steps, bins, heights], [steps[low] + len(places), bins[low], heights[low]]
    ]
    lines = csr_array(
        (heights, (steps.astype(int), bins.astype(int))), (2 * len(places), BINS), np.float32
    )

    # The runs of a step that stays the same are the sums over each sound's earlier steps.
    energies = lines.power(2).sum(axis=1).reshape(2, -1)
    steady = np.broadcast_to(energies, (2**DOUBLINGS, *energies.shape))
    totals = np.stack([run[-1] for run in _runs(Layers({}), steady, places)])
    strongest = np.maximum.reduceat(totals, starts, axis=-1)
    scales = (totals + 0.15 * strongest[..., np.cumsum(places == 0) - 1] + SLIGHT) ** -0.5
    recurring = [_recurring(*pair) for pair in zip(sounds, takes, strict=True)]
    nature = np.hstack([_squashed(np.sqrt(strongest)).reshape(-1, len(sounds)).T, recurring])

    atoms = np.concatenate([quarters_of(len(sound)) @ sound for sound in sounds]).T + 1e-4
    atoms /= np.linalg.norm(atoms, axis=0)
    basis, atoms = np.linalg.qr(atoms) if atoms.shape[1] < BINS / 3 else (None, atoms)
    return LineTemplates(lines, places, scales, nature.astype(np.float32), basis, atoms)


def line_cues(layers: Layers, heights: Floats, sounds: LineTemplates, solve: Solve) -> Floats:
    """Cues (steps, ..., sounds, any) from heights (steps, ..., BINS)."""
    lead, rows, starts = heights.shape[:-1], heights.reshape(-1, BINS), sounds.starts
    alike = np.ascontiguousarray((sounds.lines @ rows.T).T).reshape(*lead, 2, -1)
    best = [
        np.maximum.reduceat(run * scale, starts, axis=-1)
        for run, scale in zip(_runs(layers, alike, sounds.places), sounds.scales, strict=True)
    ]
    # Music has many lines of its own, so a match by chance is likelier there.
    crowding = np.stack([np.vecdot(x, x) / x.shape[-1] for x in (heights, heights[..., :LOW])], -1)
    crowding = layers.join(crowding, layers.running("crowding", crowding, 4, np.add) / 16)
    observations = sounds.observed(rows).reshape(*lead, -1)
    cues = layers.join(
        np.concatenate(best, axis=-2).swapaxes(-1, -2),
        4 * crowding[..., None, :].repeat(len(starts), axis=-2),
        4 * presence(layers, observations, sounds.atoms, solve, "lines")[..., :2],
    )
    return _squashed(cues)


def _runs(layers: Layers, alike: Floats, places: Indexes) -> Iterator[Floats]:
    """Sums along the diagonals of (steps, ..., taught steps), each within one sound."""
    yield (run := alike)
    for doubling in range(DOUBLINGS):
        reach = 2**doubling
        earlier, longer = layers.delayed(f"lines.{reach}", run, reach), np.zeros_like(alike)
        is_within = (places[reach:] >= reach).astype(np.float32)
        np.multiply(earlier[..., :-reach], is_within, out=longer[..., reach:])
        run = np.add(longer, run, out=longer)
        if doubling + 1 in KEPT:
            yield run


def _recurring(lines: Floats, takes: Indexes) -> list[float]:
    """The share of the lines that is found again 0.3 s or more away, and in another take."""
    products = lines @ lines.T
    sizes, steps = np.sqrt(products.diagonal()), np.arange(len(lines))
    found = products / (sizes + 1e-3)
    far, other = abs(steps - steps[:, None]) > 2, takes != takes[:, None]
    return [
        (found * where).max(axis=1) @ sizes / (sizes @ sizes + SLIGHT) for where in (far, other)
    ]


def _squashed(cues: Floats) -> Floats:
    """So that a ratio is a difference."""
    return np.asarray(np.log(0.5 + 0.25 * np.maximum(cues, 0)), np.float32)
