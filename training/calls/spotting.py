"""What the spotter learns from: stretches of features, with each call's middle and edges."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor
from torch.nn import functional

from scenekit.base.arrays import Floats
from scenekit.recognisers.calls import spotter
from scenekit.recognisers.calls.picture import Picture
from scenekit.recognisers.calls.scales import BINS
from scenekit.recognisers.calls.spotter import LAG_STEPS, STEP_ROWS
from scenekit.recognisers.calls.spotting import around, seen
from scenekit.recognisers.networks.layers import Layers
from training.calls.scenes import Material
from training.calls.tasks import task
from training.network import TorchLayers, Weights

STRETCH_STEPS = 128
STRETCHES = 9  # that are kept of a task
SHOWN = 5  # of those in one lesson
MOST_TAKES = 10


class Example(NamedTuple):
    takes: Floats  # (TAKE_STEPS, any, BINS, any)
    lengths: Floats
    stretches: Floats  # (STRETCH_STEPS, any, BINS, any)
    truth: Floats  # (STRETCH_STEPS, any, 3): nearness to a middle, and the steps to the two edges


def example(rng: Generator, material: Material) -> Example:
    made = task(rng, material, size=0.3)
    features, truth = [], []
    for picture, spans in made.searched:
        steps = len(picture.power) // STEP_ROWS
        paired = (field[: steps * STEP_ROWS].reshape(steps, STEP_ROWS, BINS) for field in picture)
        features.append(seen(Layers({}), Picture(*paired)))
        truth.append(_truth(steps, spans / STEP_ROWS))
    whole, aims = np.concatenate(features), np.concatenate(truth)
    # Most stretches lie around a call, and few in the takes' own recording.
    chances = (aims[:, 0] + 0.03) * np.where(np.arange(len(aims)) < len(truth[0]), 0.3, 1)
    starts = rng.choice(len(aims), STRETCHES, p=chances / chances.sum())
    steps_at = starts - rng.integers(STRETCH_STEPS, size=STRETCHES) + np.c_[:STRETCH_STEPS]
    return Example(
        np.concatenate([around(*pair) for pair in made.takes], axis=1)[:, :MOST_TAKES].astype(
            np.float16
        ),
        np.concatenate([np.diff(spans)[:, 0] for _, spans in made.takes])[:MOST_TAKES],
        whole.take(steps_at, axis=0, mode="wrap").astype(np.float16),
        aims.take(steps_at, axis=0, mode="wrap").astype(np.float32),
    )


def _truth(steps: int, spans: Floats) -> Floats:
    spans, places = np.vstack([spans, [-99, -98]]), np.arange(steps) + 0.5
    widths = np.maximum(np.diff(spans)[:, 0] / 7, 0.7)
    nearness = np.exp(-(((places[:, None] - spans.mean(axis=1)) / widths) ** 2) / 2)
    first, last = spans[nearness.argmax(axis=1)].T
    return np.column_stack(
        [nearness.max(axis=1), *np.maximum([places - first, last - places], 0.3)]
    )


def lessons(
    examples: Sequence[Example], weights: Weights, rng: Generator
) -> Iterator[dict[str, Tensor]]:
    while True:
        parts = [_losses(examples[n], weights, rng) for n in rng.integers(len(examples), size=2)]
        yield dict(zip(("middles", "edges"), torch.stack(parts).mean(0), strict=True))


def _losses(example: Example, weights: Weights, rng: Generator) -> Tensor:
    shown = rng.permutation(STRETCHES)[:SHOWN]
    takes, stretches = (
        torch.from_numpy(a).float() for a in (example.takes, example.stretches[:, shown])
    )
    if rng.random() < 0.3:  # upside down, it is another species
        takes, stretches = takes.flip(2), stretches.flip(2)
    layers = TorchLayers(weights)
    sound = spotter.sought(layers, takes, example.lengths)
    verdicts = spotter.spot(layers, spotter.encode(layers, stretches), sound)[LAG_STEPS:]
    truth = torch.from_numpy(example.truth[:-LAG_STEPS, shown])
    nearness = truth[..., 0]
    middles = functional.binary_cross_entropy_with_logits(verdicts[..., 0], nearness)
    misses = (verdicts[..., 1:].exp() - truth[..., 1:]).abs().sum(-1) / truth[..., 1:].sum(-1)
    return torch.stack([10 * middles, 12 * (misses * nearness**2).mean()])
