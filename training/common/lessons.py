"""Each lesson is some stretches of the scenes, with a part of what was heard hidden."""

from collections.abc import Iterator, Sequence

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor
from torch.nn import functional

from scenekit.recognisers.home.network.common import common_odds
from scenekit.recognisers.home.network.encoder import PART, SIZE, Encoded
from scenekit.recognisers.home.network.readout import LAG_STEPS
from training.common.scenes import STEPS, Scene
from training.network import TorchLayers, Weights

STRETCHES, STRETCH_STEPS = 24, 150
WARMING_STEPS = 15  # of a stretch, which are not judged
# The pool has few examples of each sound. These keep the network from learning them by heart.
HIDDEN, HIDDEN_PARTS, NOISE = 0.2, 0.15, 0.03


def lessons(
    scenes: Sequence[Scene], weights: Weights, rng: Generator
) -> Iterator[dict[str, Tensor]]:
    torch.manual_seed(int(rng.integers(2**31)))
    while True:
        starts = rng.integers(STEPS - STRETCH_STEPS, size=STRETCHES)
        chosen = zip(rng.integers(len(scenes), size=STRETCHES), starts, strict=True)
        parts = ([each[start:][:STRETCH_STEPS] for each in scenes[n]] for n, start in chosen)
        heard, truth = (
            torch.from_numpy(np.stack(each, axis=1)).float() for each in zip(*parts, strict=True)
        )
        encoded = Encoded(*_spoilt(heard).tensor_split([SIZE], -1))
        odds = common_odds(TorchLayers(weights), encoded)[WARMING_STEPS + LAG_STEPS :]
        truth = truth[WARMING_STEPS:-LAG_STEPS]
        loss = functional.binary_cross_entropy_with_logits(odds, truth.relu(), (truth >= 0).float())
        yield {"kinds": 10 * loss}


def _spoilt(heard: Tensor) -> Tensor:
    """The same numbers are hidden throughout a stretch, or its steps would fill each other in."""
    _, stretches, width = heard.shape
    parts = torch.rand(stretches, width // PART + 1) > HIDDEN_PARTS
    kept = (torch.rand(stretches, width) > HIDDEN) * parts.repeat_interleave(PART, 1)[:, :width]
    noise = NOISE * torch.randn(stretches, width)
    return (heard + noise) * kept / ((1 - HIDDEN) * (1 - HIDDEN_PARTS))
