"""From cues to verdicts. One readout serves every sound, and lets each see its best rival."""

from typing import NamedTuple

from scenekit.base.arrays import Array
from scenekit.recognisers.home.network.encoder import Encoded, by_part
from scenekit.recognisers.networks.layers import Layers

GAPS = (1, 2, 3)
LAG_STEPS = sum(GAPS)  # a verdict is on the step this long ago, so it has heard what followed
NOVEL, EVERYDAY, EVENT = 0, slice(1, 3), 3  # the places of the verdicts on the scene
WIDTH, LINES_WIDTH, SCENE_WIDTH = 40, 32, 64


class Verdicts(NamedTuple):
    """Log odds."""

    known: Array  # (steps, ..., sounds)
    scene: Array  # (steps, ..., 4): something novel, talk, music, any event


class Evidence(NamedTuple):
    cues: Array  # (steps, ..., sounds, any)
    nature: Array  # (sounds, any)


def read_out(layers: Layers, encoded: Encoded, matched: Evidence, lines: Evidence) -> Verdicts:
    xp = layers.xp

    def lately(name: str, x: Array) -> Array:
        """What the 3.2 s before the last second were like."""
        means = layers.running(f"{name}.lately", x, 5, xp.add) / 32
        return layers.linear(f"{name}.past", layers.delayed(f"{name}.past", means, 10), x.shape[-1])

    def with_all(name: str, *parts: Array) -> Array:
        return layers.linear(name, layers.join(*parts), WIDTH)[..., None, :]

    def weighed(name: str, evidence: Evidence, width: int) -> Array:
        cues = layers.linear(f"{name}cues", evidence.cues, width)
        return cues + layers.linear(f"{name}nature", evidence.nature, width)

    energies = by_part(layers, encoded.observations, encoded.observations)
    scene = layers.join(encoded.context, energies)
    scene = layers.linear("scene", scene, SCENE_WIDTH)
    scene = layers.relu(scene + lately("scene", encoded.context))
    scene = layers.residual("scene.time", scene, 4)

    each = layers.relu(weighed("", matched, WIDTH) + with_all("cues.scene", scene, energies))
    # Lines alone can name a sound, and their absence can deny it.
    lined = layers.relu(weighed("lines.", lines, LINES_WIDTH))
    lined = lined + layers.relu(
        layers.linear("lines.each", layers.join(lined, each), LINES_WIDTH) + lately("lines", lined)
    )
    each = each + layers.linear("lines.out", lined, WIDTH)
    rivals = with_all("rivals", xp.amax(each, -2))
    each = each + layers.relu(layers.linear("each", each, WIDTH) + rivals + lately("each", each))
    each = layers.residual("each.past.5", each, 5)
    scene = scene + layers.dense("scene.each", layers.join(scene, xp.amax(each, -2)), SCENE_WIDTH)
    for gap in GAPS:
        each = layers.residual(f"each.{gap}", each, gap, centred=True)
        scene = layers.residual(f"scene.{gap}", scene, gap, centred=True)

    best = xp.amax(each, -2)
    each = layers.relu(layers.linear("last", each, WIDTH) + with_all("last.rivals", best, scene))
    scene = layers.dense("scene.last", layers.join(scene, best), SCENE_WIDTH)
    return Verdicts(
        layers.linear("known", each, 1)[..., 0] - 3,
        layers.join(layers.linear("kinds", scene, 3), layers.linear("event", scene, 1)) - 1,
    )
