"""From cues to verdicts. One readout serves every sound, and lets each see its best rival."""

from typing import NamedTuple

from scenekit.base.arrays import Array
from scenekit.engine.model.encoder import Encoded, by_part
from scenekit.engine.model.layers import Layers

GAPS = (1, 2, 3)
LAG_STEPS = sum(GAPS)  # a verdict is on the step this long ago, so it has heard what followed
EVENT = 3  # the place of "any event" among the verdicts on the scene
WIDTH, SCENE_WIDTH = 40, 64


class Verdicts(NamedTuple):
    """Log odds."""

    known: Array  # (steps, ..., sounds)
    scene: Array  # (steps, ..., 4): something novel, talk, music, any event


def read_out(layers: Layers, encoded: Encoded, cues: Array, nature: Array) -> Verdicts:
    """``cues`` are (steps, ..., sounds, any), and ``nature`` is (sounds, any)."""
    xp = layers.xp

    def lately(name: str, x: Array) -> Array:
        """What the 3.2 s before the last second were like."""
        means = layers.running(f"{name}.lately", x, 5, xp.add) / 32
        return layers.linear(f"{name}.past", layers.delayed(f"{name}.past", means, 10), x.shape[-1])

    def with_all(name: str, *parts: Array) -> Array:
        return layers.linear(name, layers.join(*parts), WIDTH)[..., None, :]

    energies = by_part(layers, encoded.observations, encoded.observations)
    scene = layers.join(encoded.context, energies)
    scene = layers.linear("scene", scene, SCENE_WIDTH)
    scene = layers.relu(scene + lately("scene", encoded.context))
    scene = layers.residual("scene.time", scene, 4)

    each = layers.linear("cues", cues, WIDTH) + layers.linear("nature", nature, WIDTH)
    each = layers.relu(each + with_all("cues.scene", scene, energies))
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
