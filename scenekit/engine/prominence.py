"""Wind and rain swell by a few decibels all the time. What is novel must stand further out.

Where normal sound was taught, it must also stand out from the machine's own knocks, and from each
of its states, so that a change of state is no news.
"""

import numpy as np

from scenekit.base.arrays import Floats
from scenekit.engine.normal.limits import Normal
from scenekit.engine.scoring import NOVEL

DECIBELS = (10, 16)  # above the floor: a swell, and a sound of its own
BANDS_OUT = 2  # that must stand so far out; a single tone fills two
FAINT_SHARE = 0.45  # of its score that a swell keeps: enough to carry an event on, not to start one


class Prominence:
    def __init__(self) -> None:
        self._ratios: Floats = np.zeros(0, np.float32)  # power and floor run ahead of the scores

    def push(self, power: Floats, floor: Floats, scores: Floats, normal: Normal | None) -> Floats:
        """Power is (steps, frames, bands), floor (steps, bands), scores (steps, sounds + 3)."""
        steps = power.mean(axis=1)
        if normal:
            floor = floor * 10 ** (np.maximum(normal.swings - DECIBELS[0], 0) / 10)
        ratios = np.partition(steps / floor, -BANDS_OUT)[:, -BANDS_OUT]
        if normal:
            out = np.flatnonzero(ratios > 10 ** (DECIBELS[0] / 10))
            ratios[out[normal.holds(steps[out])]] = 1
        own, self._ratios = np.split(np.concatenate([self._ratios, ratios]), [len(scores)])
        scores[:, NOVEL] *= np.interp(10 * np.log10(own + 1e-9), DECIBELS, (FAINT_SHARE, 1))
        return scores
