"""Stage 6: a small fitted network turns cues into a chance for each sound, and one of novelty."""

from dataclasses import dataclass

import numpy as np

from scenekit.arrays import Floats
from scenekit.detection.context import Context, Means
from scenekit.detection.cues import Cued
from scenekit.detection.floor import Opening
from scenekit.detection.observation import ACTIVE

SMOOTHING_STEPS = 3, 3  # back and ahead
# A clip that someone has cut down to one sound is likelier to hold a taught one than a stream is.
CLIP_ODDS = 5


@dataclass(frozen=True)
class Network:
    hidden: Floats  # (cues, units)
    hidden_bias: Floats
    output: Floats  # (units, sounds + 1)
    output_bias: Floats

    def chances(self, cues: Floats) -> Floats:
        return logistic(
            np.maximum(cues @ self.hidden + self.hidden_bias, 0) @ self.output + self.output_bias
        )


class Readout:
    def __init__(self, network: Network) -> None:
        self._network = network
        self._context = Context(*SMOOTHING_STEPS)
        self._has_paused = False

    def push(self, cued: Cued, *, last: bool, opening: Opening) -> tuple[Floats, Floats]:
        """Chances (steps, sounds + 1), which are zero where nothing stands out, and activity."""
        chances = np.zeros((len(cued.activity), len(self._network.output_bias)), np.float32)
        if len(cued.cues):
            chances[cued.activity > ACTIVE] = self._network.chances(cued.cues)
        chances, activity = self._context.push(chances, cued.activity, last=last)
        weights = activity * (activity > ACTIVE)
        back, ahead = SMOOTHING_STEPS
        steps = np.arange(back, len(activity) - ahead)
        smooth = Means(chances, weights).over(steps - back, steps + ahead)
        if opening == "clip" and smooth.shape[1] > 1:
            best = smooth[:, smooth[:, :-1].sum(axis=0).argmax()]
            best *= CLIP_ODDS / (1 + (CLIP_ODDS - 1) * best)
        # A taught sound that is a little off, as in a new room, is not also a novel one.
        smooth[:, -1] *= 1 - 0.6 * smooth[:, :-1].max(axis=1, initial=0) ** 2
        is_active = weights[steps] > 0
        if not self._has_paused:
            if opening == "taught":  # if it is not that sound after all, it is the background
                smooth[np.logical_and.accumulate(is_active), -1] = 0
            self._has_paused = not is_active.all()
        return smooth * is_active[:, None], activity[steps]


def logistic(odds: Floats) -> Floats:
    return np.asarray(0.5 + 0.5 * np.tanh(0.5 * odds))
