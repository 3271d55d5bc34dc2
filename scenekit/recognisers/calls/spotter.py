"""The first half of the network for calls: where one may lie, step by step, and its edges."""

from typing import NamedTuple

import numpy as np

from scenekit.base.arrays import Array, Floats
from scenekit.recognisers.networks.layers import Layers

STEP_ROWS = 2
TAKE_STEPS = 40  # around the middle of a take, that are encoded
QUARTERS = 4
SIZE = 32
ENCODER_LAG = 2  # steps by which an observation trails what it mostly tells of
GAPS = (1, 2, 3, 4)
LAG_STEPS = sum(GAPS)  # a verdict is on the step this long ago
WIDTH = 32


class Steps(NamedTuple):
    observations: Array  # (steps, ..., SIZE)
    context: Array  # (steps, ..., any)


def encode(layers: Layers, features: Array) -> Steps:
    """``features`` are (steps, ..., bins, any)."""
    xp = layers.xp
    lead = features.shape[:-2]
    fours = features.reshape(*lead, 12, -1)
    eights = layers.join(fours[..., :-1, :], fours[..., 1:, :])
    fine = layers.dense("spot.fine", eights, 24)  # (steps, ..., 11, 24)
    fine = layers.join(fine[..., :-2:2, :], fine[..., 1::2, :], fine[..., 2::2, :])
    local = layers.dense("spot.local", layers.join(layers.delayed("spot.fine", fine, 1), fine), 32)
    whole = layers.join(local.reshape(*lead, -1), xp.amax(local, -2))
    whole = layers.residual("spot.whole.1", layers.dense("spot.whole", whole, 64), 1)
    observations = layers.linear("spot.observations", whole, SIZE)
    return Steps(layers.shortened(observations), layers.dense("spot.context", whole, 24))


def sought(layers: Layers, features: Array, rows: Floats) -> Array:
    """A row for each take, from features (TAKE_STEPS, takes, ...) around it, and its length.

    That has the mean observation of each quarter, the mean context, and the length's logarithm.
    """
    xp, lengths = layers.xp, rows / STEP_ROWS
    takes = encode(type(layers)(layers.weights), xp.asarray(features))
    middle = TAKE_STEPS // 2 + ENCODER_LAG
    edges = middle + lengths[:, None] * np.linspace(-0.5, 0.5, QUARTERS + 1)
    steps = np.arange(TAKE_STEPS)
    shares = np.diff(edges[..., None].clip(steps, steps + 1), axis=1) + 1e-6
    shares = xp.asarray((shares / shares.sum(axis=2, keepdims=True)).astype(np.float32))
    quarters, contexts = (shares @ field.swapaxes(0, 1) for field in takes)
    logs = xp.asarray(np.log(lengths[:, None] / 6).astype(np.float32))
    return layers.join(layers.shortened(quarters).reshape(len(rows), -1), contexts.mean(1), logs)


def spot(layers: Layers, steps: Steps, takes: Array) -> Array:
    """(steps, ..., 3): the log odds of a call's middle, and the log steps to its two edges."""
    xp, count = layers.xp, len(takes)
    quarters, natures = takes[:, : QUARTERS * SIZE], takes[:, QUARTERS * SIZE :]
    alike = steps.observations @ quarters.reshape(-1, SIZE).T
    alike = alike.reshape(*alike.shape[:-1], count, QUARTERS)
    centres = quarters.mean(0).reshape(QUARTERS, SIZE)
    lengths = natures[:, -1:]
    nature = [natures.mean(0), (centres * centres).sum(-1), xp.amin(lengths, 0)]
    nature += [xp.amax(lengths, 0), xp.ones_like(lengths[0]) / count]

    cues = layers.join(3 * xp.amax(alike, -2), 3 * steps.observations @ centres.T, steps.context)
    each = layers.linear("spot.cues", cues, WIDTH)
    each = layers.relu(each + layers.linear("spot.nature", layers.join(*nature), WIDTH))
    for gap in GAPS[:2]:
        each = layers.residual(f"spot.{gap}", each, gap, centred=True)
    each = layers.residual("spot.past", each, 6)
    for gap in GAPS[2:]:
        each = layers.residual(f"spot.{gap}", each, gap, centred=True)
    verdicts = layers.linear("spot.verdicts", layers.dense("spot.last", each, WIDTH), 3)
    return layers.join(verdicts[..., :1] - 3, 0.3 * verdicts[..., 1:] + 1 + lengths.mean())
