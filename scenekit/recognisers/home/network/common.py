"""The common sounds, from the encoder's observations. It needs no take, and so no solver."""

from scenekit.base.arrays import Array
from scenekit.recognisers.home.network.encoder import Encoded
from scenekit.recognisers.home.network.readout import GAPS
from scenekit.recognisers.networks.layers import Layers

KINDS = ("baby", "cat", "cough", "dog", "glass", "knock", "scream", "siren", "snore")
WIDTH = 64


def common_odds(layers: Layers, encoded: Encoded) -> Array:
    """Log odds (steps, ..., KINDS). Like the readout's, each is on the step LAG_STEPS earlier."""
    heard = layers.dense("heard", layers.join(*encoded), WIDTH)
    means = layers.running("lately", heard, 5, layers.xp.add) / 32
    lately = layers.linear("past", layers.delayed("past", means, 10), WIDTH)
    heard = heard + layers.relu(layers.linear("now", heard, WIDTH) + lately)
    heard = layers.residual("earlier", heard, 4)
    for gap in GAPS:
        heard = layers.residual(f"around.{gap}", heard, gap, centred=True)
    return layers.linear("kinds", heard, len(KINDS)) - 4
