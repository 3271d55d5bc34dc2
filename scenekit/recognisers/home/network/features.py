"""What the encoder sees of each step: rows across the bands, which no change of gain alters."""

import numpy as np

from scenekit.base.arrays import Floats
from scenekit.engine.spectrogram import BANDS
from scenekit.engine.timing import STEP_FRAMES
from scenekit.recognisers.networks.layers import Layers

ROWS = 2 * STEP_FRAMES + 2
DEPTH = 1e-4  # the floor is never further below the sound, so a very clean one looks like any other
MARGIN = 1.5  # what stands out has this many times the floor's power

_BLUR = np.exp(-0.5 * np.minimum((np.arange(BANDS) - np.arange(BANDS)[:, None]) / 2, 6) ** 2)
_SHARPEN = (np.eye(BANDS) - _BLUR / _BLUR.sum(axis=0)).astype(np.float32)
_MEAN = np.full(BANDS, 1 / BANDS, np.float32)


def features(layers: Layers, power: Floats, floor: Floats, usual: Floats) -> Floats:
    """(steps, BANDS, ROWS) from power (steps, frames, BANDS) and two levels (steps, BANDS).

    The rows are each frame's *height* above the floor; each frame's *shape* against the loudness of
    the last four steps; *unrest*, the height of the usual level; and *lines*, the shape's peaks.
    """
    excess = np.maximum(power - MARGIN * floor[:, None], 0)
    loudest = (excess @ _MEAN).max(axis=1)
    loudness = (layers.running("loudness", loudest, 2, np.maximum) + floor @ _MEAN)[:, None]
    base = floor + DEPTH * loudness
    height = 0.25 * np.log(1 + power / base[:, None])
    shape = np.sqrt(np.sqrt(excess / loudness[:, None]))
    unrest = 0.5 * np.log(1 + np.maximum(usual - floor, 0) / base)
    lines = np.maximum(shape.sum(axis=1) @ _SHARPEN, 0) * (2 / STEP_FRAMES)
    rows = np.concatenate([height - 0.3, shape - 0.2, unrest[:, None], lines[:, None]], axis=1)
    return np.ascontiguousarray(rows.swapaxes(1, 2), np.float32)
