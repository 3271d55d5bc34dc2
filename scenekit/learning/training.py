"""Fitting the readout's network to the rehearsal."""

import numpy as np
from numpy.random import Generator

from scenekit import progress
from scenekit.arrays import Floats
from scenekit.detection.readout import Network, logistic

UNITS = 128
UPDATES = 2000
BATCH = 256
RATE = 4e-3
DECAY = 0.1
NOISE = 0.8  # added to each cue, in deviations: without it the network learns the takes by heart


def fit_network(cues: Floats, truth: Floats, effort: float, rng: Generator) -> Network:
    """Logistic loss, by AdamW. ``truth`` is NaN where either answer would do.

    ``effort`` scales the size of the network and the length of its training.
    """
    mean, spread = cues.mean(axis=0), cues.std(axis=0)
    spread += 0.1 * np.median(spread) + 1e-6
    cues = (cues - mean) / spread
    counts, truth = (~np.isnan(truth)).astype(np.float32) / BATCH, np.nan_to_num(truth)
    noise = NOISE * rng.standard_normal((32 * BATCH, cues.shape[1]), np.float32)

    count, updates = round(UNITS * max(1, effort)), round(UPDATES * effort)
    weights = hidden, hidden_bias, output, output_bias = (
        rng.standard_normal((cues.shape[1], count), np.float32) / cues.shape[1] ** 0.5,
        np.zeros(count, np.float32),
        rng.standard_normal((count, truth.shape[1]), np.float32) / count**0.5,
        np.full(truth.shape[1], -2, np.float32),
    )
    optimisers = [_Adam(part) for part in weights]
    for update in progress.track("Fitting", range(updates)):
        rows = rng.integers(len(cues), size=BATCH)
        inputs = cues[rows] + noise[rng.integers(len(noise) - BATCH) :][:BATCH]
        units = np.maximum(inputs @ hidden + hidden_bias, 0)
        errors = (logistic(units @ output + output_bias) - truth[rows]) * counts[rows]
        blame = (errors @ output.T) * (units > 0)
        slopes = inputs.T @ blame, blame.sum(axis=0), units.T @ errors, errors.sum(axis=0)
        for optimiser, slope in zip(optimisers, slopes, strict=True):
            optimiser.step(slope, RATE * min(1, 2 * (1 - update / updates)))

    hidden /= spread[:, None]
    return Network(hidden, hidden_bias - mean @ hidden, output, output_bias)


class _Adam:
    def __init__(self, weights: Floats) -> None:
        self._weights, self._steps = weights, 0
        self._mean, self._square = np.zeros_like(weights), np.zeros_like(weights)

    def step(self, slope: Floats, rate: float) -> None:
        self._steps += 1
        self._mean += 0.1 * (slope - self._mean)
        self._square += 0.01 * (slope * slope + 1e-16 - self._square)
        self._weights *= 1 - rate * DECAY
        self._weights -= (
            (rate * (1 - 0.99**self._steps) ** 0.5) * self._mean / np.sqrt(self._square)
        )
