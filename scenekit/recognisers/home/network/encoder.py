"""From features to observations, in which different sounds are nearly orthogonal.

An observation has 13 parts. Six each see one zone of the range, so that a masker in one spares the
others. Three see the whole range. Four hold the spectral lines, band by band, for exact pitches.
"""

from typing import NamedTuple

from scenekit.base.arrays import Array
from scenekit.engine.spectrogram import BANDS
from scenekit.recognisers.home.network.features import ROWS
from scenekit.recognisers.networks.layers import Layers

PART = 24  # numbers
ZONES, WHOLES = 6, 3
PARTS = ZONES + WHOLES + BANDS // PART
SIZE = PARTS * PART
WHOLE = slice(ZONES * PART, (ZONES + WHOLES) * PART)


class Encoded(NamedTuple):
    observations: Array  # (steps, ..., SIZE). A clear part has a length near 1, a faint one near 0.
    context: Array  # (steps, ..., any): what else the readout may want to know of the scene


def encode(layers: Layers, features: Array) -> Encoded:
    """``features`` are (steps, ..., BANDS, ROWS)."""
    xp, lead = layers.xp, features.shape[:-2]

    def across(x: Array, *, stride: int) -> Array:
        """Each ``stride`` places along the range, with one more on either side."""
        width, edge = x.shape[-1], xp.zeros_like(x[..., :1, :])
        padded = xp.concatenate([edge, x, edge], axis=-2)
        below, above = padded[..., :-2:stride, :], padded[..., 1 + stride :: stride, :]
        return layers.join(below, x.reshape(*lead, -1, stride * width), above)

    # The same filters run at every place along the range, so a change of pitch only moves them.
    fine = layers.dense("patches", across(features.reshape(*lead, 24, 4 * ROWS), stride=1), 32)
    local = layers.dense("local", across(fine, stride=2), 48)  # (steps, ..., 12, 48)
    local = layers.residual("local.time", local, 1)
    local = local + layers.dense("local.range", across(local, stride=1), 48)

    whole = layers.dense("whole", layers.join(local.reshape(*lead, -1), xp.amax(local, -2)), 144)
    whole = layers.residual("whole.2", layers.residual("whole.1", whole, 1), 2)

    hints = layers.linear("hints", whole, ZONES * PART).reshape(*lead, ZONES, PART)
    zones = layers.linear("zones", local.reshape(*lead, ZONES, -1), PART) + hints
    gates = 1 + layers.linear("gates", local, 8).reshape(*lead, BANDS)
    parts = layers.join(
        zones.reshape(*lead, -1),
        layers.linear("wholes", whole, WHOLES * PART),
        gates * features[..., -1],
    ).reshape(*lead, PARTS, PART)
    parts = parts * (by_part(layers, parts, parts)[..., None] + 1) ** -0.5
    return Encoded(parts.reshape(*lead, SIZE), layers.dense("context", whole, 64))


def by_part(layers: Layers, a: Array, b: Array) -> Array:
    """The inner products (..., PARTS) of arrays (..., SIZE) or (..., PARTS, PART), part by part."""
    products = a * b
    lead = products.shape[: -1 if products.shape[-1] == SIZE else -2]
    return (products.reshape(-1, PART) @ layers.xp.ones(PART, dtype=a.dtype)).reshape(*lead, PARTS)
