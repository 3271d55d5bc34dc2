"""What the judge learns from: what the spotter finds in a task, and how well each fits a call."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor
from torch.nn import functional

from scenekit.base.arrays import Floats, Indexes, Mask
from scenekit.recognisers.calls import judge
from scenekit.recognisers.calls.judge import CHOSEN, DENIED, FOUND, MEMORY_ROWS, UNMARKED
from scenekit.recognisers.calls.patches import Patches, cut, described, places
from scenekit.recognisers.calls.repertoire import between, sought_in
from scenekit.recognisers.calls.spotting import spotted
from scenekit.recognisers.networks.layers import Layers
from training.calls.distortions import distorted, echoed, shifted
from training.calls.scenes import Material
from training.calls.tasks import SUNG_RECORDINGS, task
from training.network import TorchLayers, Weights, cpa

SOUGHT, LEFT_OUT = -1, -2  # beside the kinds of exemplar
MOST_CANDIDATES = 40  # of one recording
FIT = (0.3, 0.55)  # the share of their union that a candidate shares with a call: wrong, and right
MISS_COST = 2.5  # of a call among others of its kind, where life has fewer look-alikes than a task
SONG_RIVALS = 5  # from which the takes show that the sound has look-alikes
WILD_COST = 1.5  # of a false call in a wild place, which lasts far longer in life than in a task
AT_ONCE = 4  # tasks in a lesson


class Example(NamedTuple):
    logs: Floats  # (any, columns + 1, BINS): of each patch's power, and then its quiet
    spans: Floats  # (any, 3): its edges, and where it was spotted
    kinds: Indexes
    truth: Floats  # (any,): from 0 for no call to 1 for one that fits
    recordings: Indexes

    def at(self, places: Indexes | Mask) -> "Example":
        return Example._make(field[places] for field in self)

    def patches(self) -> Patches:
        power, spans = torch.from_numpy(self.logs).float().exp().numpy(), self.spans.copy()
        return Patches(power[:, :-1], power[:, -1], spans[:, :2], spans[:, 2])


def _stored(patches: Patches, level: float) -> tuple[Floats, Floats]:
    logs = np.log(np.concatenate([patches.power, patches.quiet[:, None]], axis=1) + 1e-20)
    return (logs - level).astype(np.float16), np.c_[patches.spans, patches.middles]


def example(spotter: dict[str, Floats], rng: Generator, material: Material) -> Example:
    made, layers = task(rng, material, size=1), Layers(spotter)
    sound = sought_in(layers, made.takes)
    parts = [(cut(*pair), CHOSEN) for pair in made.takes] + [(cut(*made.named), DENIED)]
    if len(marks := made.takes[0][1]) > 1:
        picture, named = made.named
        found = spotted(layers, made.scale, sound, picture)
        parts.append((between(*found, marks, np.vstack([marks, named])), UNMARKED))
    count = sum(len(patches.spans) for patches, _ in parts)
    truth, recordings = [np.zeros(count)], [np.full(count, -1)]
    for number, (picture, calls) in enumerate(made.searched):
        patches = spotted(layers, made.scale, sound, picture).patches.at(
            slice(-MOST_CANDIDATES, None)
        )
        truth.append(np.interp(_fits(patches.spans, calls), FIT, (0, 1)))
        recordings.append(np.full(len(patches.spans), number))
        parts.append((patches._replace(middles=patches.middles + 2 * MEMORY_ROWS * number), SOUGHT))
    every = Patches.joined(*(patches for patches, _ in parts))
    return Example(
        *_stored(every, np.log(every.power[0] + 1e-20).mean()),
        np.concatenate([np.full(len(patches.spans), kind) for patches, kind in parts]),
        np.concatenate(truth).astype(np.float32),
        np.concatenate(recordings),
    )


def _fits(spans: Floats, calls: Floats) -> Floats:
    shared = np.minimum(spans[:, 1:], calls[:, 1]) - np.maximum(spans[:, :1], calls[:, 0])
    return np.asarray(
        (shared / (np.diff(spans) + np.diff(calls).T - shared)).max(axis=1, initial=0)
    )


def lessons(
    examples: Sequence[Example], weights: Weights, rng: Generator
) -> Iterator[dict[str, Tensor]]:
    while True:
        some = [examples[n] for n in rng.integers(len(examples), size=AT_ONCE)]
        parts = torch.stack([_losses(one, weights, rng) for one in some if one.kinds[-1] == SOUGHT])
        yield dict(zip(("verdicts", "likeness"), parts.mean(0), strict=True))


def _reviewed(example: Example, rng: Generator) -> Indexes:
    """Its kinds, after someone has perhaps marked some candidates, with a slip now and then."""
    kinds = example.kinds.copy()
    if rng.random() < 0.2:  # fewer takes, and so nothing between them
        takes = rng.permutation(np.flatnonzero(kinds == CHOSEN))
        kinds[takes[rng.choice([1, 1, 2, 3]) :]] = LEFT_OUT
        kinds[kinds == UNMARKED] = LEFT_OUT
    if rng.random() < 0.3:
        is_marked = (kinds == SOUGHT) & (rng.random(len(kinds)) < 0.5 * rng.random() ** 2)
        is_marked[-1] = False
        is_right = (example.truth > 0.5) ^ (rng.random(len(kinds)) < 0.02)
        kinds[is_marked & ~is_right] = DENIED
        kinds[is_marked & is_right & (rng.random() < 0.6)] = FOUND
    return kinds


def _varied(example: Example, rng: Generator) -> Example:
    """Several callers may share a recording, a place may have no look-alike, or a wall."""
    is_sung, is_sought = example.recordings <= SUNG_RECORDINGS, example.kinds == SOUGHT
    spans, is_kept = example.spans.copy(), np.ones(len(is_sung), bool)
    if not _has_rivals(example) and rng.random() < 0.45:
        is_kept = ~(is_sung & is_sought & (example.truth == 0)) | (rng.random(len(spans)) < 0.15)
        is_kept[-1] = True
    if rng.random() < 0.4:
        spans[:, 2] -= 2 * MEMORY_ROWS * example.recordings * is_sung
    example = example._replace(spans=spans)
    parts = [example.at(is_kept)]
    calls = example.at((example.truth == 1) & (example.recordings == rng.integers(4)))
    if len(calls.kinds) and rng.random() < 0.25:
        logs, spans = _stored(echoed(calls.patches(), rng), 0)
        parts.append(calls._replace(logs=logs, spans=spans, truth=0 * calls.truth))
    calls = example.at((example.truth == 1) & (example.recordings == rng.integers(2)))
    if len(calls.kinds) > 1 and rng.random() < 0.3:
        parts.append(_twin(calls.at(rng.permutation(len(calls.kinds))[:6]), rng))
    example = Example._make(map(np.concatenate, zip(*parts, strict=True)))
    return example.at(np.lexsort((example.spans[:, 2], example.kinds == SOUGHT)))


def _twin(calls: Example, rng: Generator) -> Example:
    """Some calls at another pitch, which was taught as not the sound."""
    count = len(calls.kinds)
    logs, spans = _stored(shifted(calls.patches(), rng.choice([-1, 1]) * rng.uniform(1.2, 4)), 0)
    spans[:, 2] += rng.uniform(50, 300)
    kinds = np.where(np.arange(count) < rng.integers(1, min(count, 3)), DENIED, SOUGHT)
    return calls._replace(logs=logs, spans=spans, kinds=kinds, truth=0 * calls.truth)


def _has_rivals(example: Example) -> bool:
    return bool((example.kinds >= DENIED).sum() >= SONG_RIVALS)


def _patches(example: Example, rng: Generator) -> Patches:
    if rng.random() < 0.3:  # upside down, it is another species
        example = example._replace(logs=example.logs[..., ::-1].copy())
    patches = example.patches()
    strength = rng.uniform(0.2, 1.3) * (0.4 if _has_rivals(example) else 1)
    is_known = example.kinds != SOUGHT
    for chance, is_bent, alike in (
        (0.35, is_known, True),
        (0.6, (rng.random(len(is_known)) < 0.5) & (~is_known | (rng.random() < 0.4)), False),
    ):
        if rng.random() < chance and is_bent.any():
            bent = distorted(
                patches.at(is_bent), np.full(is_bent.sum(), strength), rng, alike=alike
            )
            patches.power[is_bent], patches.spans[is_bent] = bent.power, bent.spans
    return patches


def _losses(example: Example, weights: Weights, rng: Generator) -> Tensor:
    example = _varied(example, rng)
    patches, kinds, layers = _patches(example, rng), _reviewed(example, rng), TorchLayers(weights)
    every = described(layers, patches)
    is_again = (example.kinds == SOUGHT) & (rng.random(len(kinds)) < 0.2)  # though it was marked
    known, sought = np.flatnonzero(kinds >= 0), np.flatnonzero((kinds == SOUGHT) | is_again)
    against, calls = judge.standard(layers, every.at(known), kinds[known]), every.at(sought)

    def solve(observations: Tensor) -> Tensor:
        """Other solvers spread presence less evenly, and some drop most atoms."""
        theta = cpa(against.atoms, observations, steps=8, span=1)
        uneven = torch.from_numpy(rng.exponential(size=theta.shape)).float()
        return theta * uneven if rng.random() < 0.1 else theta

    odds = judge.judge(layers, calls, places(patches.at(sought)), against, solve)
    truth = torch.from_numpy(np.where(kinds == SOUGHT, example.truth, kinds == FOUND)[sought])
    is_wild = torch.from_numpy(example.recordings[sought] > SUNG_RECORDINGS)
    costs = torch.where(is_wild, torch.where(truth == 0, WILD_COST, 1), 1 + (MISS_COST - 1) * truth)
    verdicts = functional.binary_cross_entropy_with_logits(odds, truth, costs, reduction="sum") / 30

    # A call must be more like the takes than anything else is, even where that decides nothing.
    takes = every.observations[np.flatnonzero(kinds == CHOSEN)]
    alike = (calls.observations @ takes.T * (8 / judge.PARTS)).logsumexp(1)
    pairs = truth[:, None] * (1 - truth)
    likeness = (functional.softplus(alike - alike[:, None]) * pairs).sum() / (pairs.sum() + 20)
    return torch.stack([verdicts, 0.5 * likeness])
