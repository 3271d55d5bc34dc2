"""From a take's power to the observations that stand for it."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from scenekit.audio.activity import background, sounding
from scenekit.base.arrays import Floats, Mask
from scenekit.engine.floor import OPENING_STEPS
from scenekit.engine.model.encoder import encode
from scenekit.engine.model.features import BANDS, features
from scenekit.engine.model.layers import Layers, shipped

UNSEEN = 0.003  # of the sound's power: the floor of a take that is all sound
MOST_STEPS = 128  # that stand for one take, or for one sound
RUN_STEPS = 8  # are kept or left out together, so that their order survives
PIECE_STEPS = 50  # a background is read in pieces, so that a loud moment hides no quiet ones
SPECTRA_PER_TAKE = 12
DIP = 0.1  # of a stretch's mean power: one that falls below it for a tenth of the time has a pause
STEPS_AT_ONCE = 500  # through the encoder, which bounds the memory
SAMPLED_RUNS = 1000  # against which the others are compared


def seen(power: Floats) -> tuple[Floats, Mask]:
    """The features of a take's power (steps, frames, BANDS), and which steps are the sound's.

    A step on either side of the sound is its own too, so that short pauses keep their rhythm.
    """
    steps = power.mean(axis=1)
    floor = background(steps)
    loud = sounding(steps, floor)
    if not floor.any():
        floor = floor + UNSEEN * steps[loud].mean()
    floors = np.broadcast_to(floor + 1e-20, steps.shape)
    return features(Layers({}), power, floors, floors), np.convolve(loud, [1, 1, 1])[1:-1] > 0


def observed(power: Floats, *, is_background: bool = False) -> Floats:
    """Observations (at most MOST_STEPS, SIZE) of the sound in power (steps, frames, BANDS)."""
    pieces = np.array_split(power, 1 + is_background * (len(power) // PIECE_STEPS))
    rows = np.concatenate([rows[own] for rows, own in map(seen, pieces)])
    layers, blocks = Layers(shipped()), np.array_split(rows, 1 + len(rows) // STEPS_AT_ONCE)
    return typical(np.concatenate([encode(layers, block).observations for block in blocks]))


def typical(steps: Floats) -> Floats:
    """At most MOST_STEPS of some observations: the runs that leave the least of them unmatched."""
    if len(steps) <= MOST_STEPS:
        return steps
    starts = np.arange(0, len(steps), RUN_STEPS)
    means = np.add.reduceat(steps, starts)
    means /= np.linalg.norm(means, axis=1, keepdims=True) + 1e-9
    likeness = means[:: 1 + len(means) // SAMPLED_RUNS] @ means.T
    matched, kept = np.zeros((len(likeness), 1), np.float32), np.zeros(len(means), bool)
    for _ in range(MOST_STEPS // RUN_STEPS):
        best = np.where(kept, -1, np.maximum(likeness - matched, 0).sum(axis=0)).argmax()
        matched, kept[best] = np.maximum(matched, likeness[:, [best]]), True
    return steps[kept.repeat(RUN_STEPS)[: len(steps)]]


def lasting_spectra(power: Floats) -> Floats:
    """Mean spectra (any, BANDS) of the stretches in which a take sounds without a pause."""
    steps = power.mean(axis=1)
    floor = background(steps)
    first, last = np.flatnonzero(sounding(steps, floor))[[0, -1]]
    steps = np.maximum(steps[first : last + 1] - floor, 0)
    length = min(len(steps), OPENING_STEPS)
    if length < OPENING_STEPS // 2:
        return np.zeros((0, BANDS), np.float32)
    stride = max(length // 4, len(steps) // SPECTRA_PER_TAKE)
    stretches = sliding_window_view(steps, length, axis=0)[::stride]
    levels = stretches.sum(axis=1)
    is_full = np.sort(levels)[:, length // 10] > DIP * levels.mean(axis=1)
    is_full &= levels.mean(axis=1) > floor.sum()
    return np.asarray(stretches[is_full].mean(axis=2))
