"""A taught sound that lasts keeps its probability after the floor has risen to it.

From then on the sound is background to the stages before, so they find other sounds on top of it
as well as ever. It is held here for as long as the power that raised the floor is still there.
So is a sound that the stage ``steady`` finds, which may never have been above the floor.
One that it denies gets no name for that second. It is unknown then, unless it is a background.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from scenekit.base.arrays import Floats
from scenekit.engine.spectrogram import BANDS
from scenekit.engine.timing import STEP_FRAMES
from scenekit.recognisers.home.floor import CHANGED, UPDATE_STEPS
from scenekit.recognisers.home.network.readout import LAG_STEPS
from scenekit.recognisers.home.steady import Finding

NAMED_STEPS = 25  # a sound must have been named for this long when the floor rises
SURE = 0.5  # and with this mean score
RISE_STEPS = 50  # the floor may take this long to rise
RISEN = 0.3  # the share of the sound's power that the floor must have taken, and it must double
PRESENT = 0.35  # the share of that rise which must still be heard
GONE_STEPS = 6
OWN_MARGIN = 2  # times a found sound's power is taken off, to leave only what is surely other
OWN_PEAKS = 5  # up to this many times its floor, what stands out is the held sound, and not novel


@dataclass
class _Hold:
    base: Floats  # the floor before the sound
    rise: Floats
    score: float
    missed: int = 0


class Sustain:
    def __init__(self, sounds: int) -> None:
        # Rows from RISE_STEPS before the next scores. Power and floor run ahead of those.
        self._power: Floats = np.zeros((RISE_STEPS, BANDS), np.float32)
        self._floor: Floats = np.full((RISE_STEPS, BANDS), np.inf, np.float32)
        self._scores: Floats = np.zeros((RISE_STEPS, sounds), np.float32)
        self._holds: dict[int, _Hold] = {}
        self._denied: list[int] = []
        self._is_usual = False
        self._steps = 0

    def push(
        self,
        power: Floats,
        floor: Floats,
        scores: Floats,
        novel: Floats,
        found: Mapping[int, list[Finding]],
    ) -> None:
        """Change the sounds' scores (steps, sounds) and novelty, wherever one is held or denied."""
        power = np.concatenate([self._power, power.sum(axis=1) / STEP_FRAMES])
        floor = np.concatenate([self._floor, floor])
        heard = np.concatenate([self._scores, scores])
        is_above, step = power.sum(axis=1) > CHANGED * floor.sum(axis=1), 0
        while step < len(scores):
            now, due = RISE_STEPS + step, -(self._steps + step) % UPDATE_STEPS
            if due == 0:
                self._take_hold(power[: now + 1], floor[: now + 1], heard[:now])
                self._heed(found.get(step, []), power[now : now + LAG_STEPS])
            some = slice(step, min(len(scores), step + (due or UPDATE_STEPS)))
            if self._denied and not self._is_usual:
                denied = scores[some, self._denied].max(axis=1) * is_above[RISE_STEPS:][some]
                novel[some] = np.maximum(novel[some], denied)
            scores[some, self._denied] = heard[RISE_STEPS:][some, self._denied] = 0
            self._keep_hold(power[RISE_STEPS:][some], scores[some], novel[some])
            step = some.stop
        self._steps += step
        self._power, self._floor, self._scores = power[step:], floor[step:], heard[step:]

    def rearrange(self, moves: Mapping[int, int], sounds: int) -> None:
        """The sounds have changed. ``moves`` gives the new column of each that stays."""
        old, self._scores = self._scores, np.zeros((len(self._scores), sounds), np.float32)
        self._scores[:, list(moves.values())] = old[:, list(moves)]
        self._denied = [moves[sound] for sound in self._denied if sound in moves]
        self._holds = {moves[sound]: hold for sound, hold in self._holds.items() if sound in moves}

    def _take_hold(self, power: Floats, floor: Floats, scores: Floats) -> None:
        recent = scores[-NAMED_STEPS:].sum(axis=0) / NAMED_STEPS
        for sound in np.flatnonzero(recent > SURE).tolist():
            base = floor[-RISE_STEPS:].min(axis=0)
            rise, excess = (
                np.maximum(p - base, 0) for p in (floor[-1], power[-NAMED_STEPS:].mean(axis=0))
            )
            if rise.sum() > max(RISEN * excess.sum(), base.sum()) and sound not in self._holds:
                self._holds[sound] = _Hold(base, rise, float(recent[sound]))

    def _heed(self, findings: list[Finding], power: Floats) -> None:
        self._denied = [finding.sound for finding in findings if not finding.score]
        self._is_usual = any(finding.is_usual for finding in findings)
        for sound, score, own, _ in findings:
            if not score:
                self._holds.pop(sound, None)
            elif sound not in self._holds:
                base = np.maximum(power.mean(axis=0) - OWN_MARGIN * own, 0)
                self._holds[sound] = _Hold(base, own, score)

    def _keep_hold(self, power: Floats, scores: Floats, novel: Floats) -> None:
        for sound, hold in list(self._holds.items()):
            shares = np.clip(power - hold.base, 0, hold.rise).sum(axis=1) / hold.rise.sum()
            is_own = power.sum(axis=1) < OWN_PEAKS * (hold.base + hold.rise).sum()
            for step, share in enumerate(shares.tolist()):
                hold.missed = 0 if share > PRESENT else hold.missed + 1
                if hold.missed == GONE_STEPS:
                    del self._holds[sound]
                    break
                if not hold.missed:
                    scores[step, sound] = max(scores[step, sound], hold.score)
                    novel[step] *= not is_own[step]
