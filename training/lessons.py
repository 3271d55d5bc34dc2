"""The home model's losses, on one episode after another."""

from collections import deque
from collections.abc import Iterator

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor

from scenekit.recognisers.home.network.encoder import SIZE, encode
from scenekit.recognisers.home.network.matching import ATOMS
from training.casting import Director
from training.corpus import Corpus
from training.episodes import episode
from training.losses import losses
from training.network import TorchLayers, Weights, judge

CROWDED = 0.06  # the share of episodes in which the solver also gets earlier episodes' atoms


def lessons(corpus: Corpus, weights: Weights, rng: Generator) -> Iterator[dict[str, Tensor]]:
    director, earlier = Director(corpus, rng), deque[Tensor](maxlen=8)
    while True:
        count = rng.integers(2, 9) if rng.random() < CROWDED else 0
        others = torch.cat([torch.zeros(SIZE, 0), *list(earlier)[:count]], 1)
        sounds, heights, *arrays = episode(director)
        scenes, truth, restless = map(torch.from_numpy, arrays)
        rows, lines, takes = zip(*sounds, strict=True)
        # One pass over all the takes is much the quickest.
        steps = encode(TorchLayers(weights), torch.from_numpy(np.concatenate(rows))).observations
        shown = list(zip(steps.split(list(map(len, rows))), lines, takes, strict=True))
        judged = judge(weights, shown, scenes, heights, others)
        earlier.append(judged.sounds.atoms[:, :-ATOMS].detach())
        yield losses(judged, truth, restless)
