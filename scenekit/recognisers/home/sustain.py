"""A taught steady sound keeps its score after the floor has risen to it.

From then on the sound is background to the stages before, so they find other sounds on top of it
as well as ever. Once the stage ``steady`` has found it, it is held here for as long as its power is
still there. A sound that ``steady`` denies gets no name for that second.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from scenekit.base.arrays import Floats
from scenekit.engine.spectrogram import BANDS
from scenekit.recognisers.home.floor import UPDATE_STEPS
from scenekit.recognisers.home.network.readout import LAG_STEPS
from scenekit.recognisers.home.steady import Finding

PRESENT = 0.35  # the share of its power which must still be heard,
GONE_STEPS = 6  # or after so many steps it is over
OWN_MARGIN = 2  # times a found sound's power is taken off, to leave only what is surely other


@dataclass
class _Hold:
    base: Floats  # the power of all else
    own: Floats
    score: float
    missed: int = 0


class Sustain:
    def __init__(self) -> None:
        self._power: Floats = np.zeros((0, BANDS), np.float32)  # it runs ahead of the scores
        self._holds: dict[int, _Hold] = {}
        self._denied: list[int] = []
        self._steps = 0

    def push(self, power: Floats, scores: Floats, found: Mapping[int, list[Finding]]) -> None:
        """Change the sounds' scores (steps, sounds), wherever one is held or denied.

        Power (steps, BANDS) runs ahead of those.
        """
        power, step = np.concatenate([self._power, power]), 0
        while step < len(scores):
            if (due := -(self._steps + step) % UPDATE_STEPS) == 0:
                self._heed(found.get(step, []), power[step : step + LAG_STEPS])
            some = slice(step, min(len(scores), step + (due or UPDATE_STEPS)))
            scores[some, self._denied] = 0
            self._keep_hold(power[some], scores[some])
            step = some.stop
        self._steps += step
        self._power = power[step:]

    def rearrange(self, moves: Mapping[int, int]) -> None:
        """The sounds have changed. ``moves`` gives the new column of each that stays."""
        self._denied = [moves[sound] for sound in self._denied if sound in moves]
        self._holds = {moves[sound]: hold for sound, hold in self._holds.items() if sound in moves}

    def _heed(self, findings: list[Finding], power: Floats) -> None:
        self._denied = [finding.sound for finding in findings if not finding.score]
        for sound, score, own in findings:
            if not score:
                self._holds.pop(sound, None)
            elif sound not in self._holds:
                base = np.maximum(power.mean(axis=0) - OWN_MARGIN * own, 0)
                self._holds[sound] = _Hold(base, own, score)

    def _keep_hold(self, power: Floats, scores: Floats) -> None:
        for sound, hold in list(self._holds.items()):
            shares = np.clip(power - hold.base, 0, hold.own).sum(axis=1) / hold.own.sum()
            for step, share in enumerate(shares.tolist()):
                hold.missed = 0 if share > PRESENT else hold.missed + 1
                if hold.missed == GONE_STEPS:
                    del self._holds[sound]
                    break
                if not hold.missed:
                    scores[step, sound] = max(scores[step, sound], hold.score)
