"""From the model's verdicts to scores. It hears seconds, and this remembers minutes."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from scenekit.base.arrays import Floats
from scenekit.recognisers.home.classifier import Odds
from scenekit.recognisers.home.fading import Fading

NOVEL_ODDS = 1.3  # log odds, since real sounds vary more than those that it was trained on
CLIP_ODDS = 2.0  # for the likeliest sound, in a clip that was cut to hold one

# A sound that keeps nearly firing here has look-alikes here, so more is asked of it.
DOUBT_STEPS = 3000  # over which that is remembered
DOUBT_ODDS = 350  # for each unit of the mean of p(1 - p)^n
NEAR_MISS_POWER = 4  # that n: it peaks at p = 0.2, and spares true events
# Where untaught sounds abound, more of them are like a taught one by chance.
BUSTLE_STEPS = 1500  # over which they are remembered
BUSTLE_ODDS = 12  # for each unit of the share of time that they fill,
MOST_BUSTLE = 0.25  # up to this one, so that a clear sound is named in any din
# Amid talk and music, what is odd is likely to be part of them.
EVERYDAY_STEPS = 400  # over which they are remembered
EVERYDAY_ODDS = 6  # against novelty, if they never stop
EVERYDAY_NAME_ODDS = 0.7  # and against a name
DECISIVE = 4  # times a sound's log odds count against novelty, since it gets its name or none
ONSET_ODDS = 0.5  # by which a sound may be short of its name as it begins
SUREST = (1e-6, 0.9999)  # so that neither opinion on novelty can overrule the other


class Scores(NamedTuple):
    """From 0 to 1, with a row for each step."""

    named: Floats  # (steps, sounds)
    novel: Floats
    everyday: Floats  # (steps, 2)


class Scoring:
    def __init__(self, sounds: int) -> None:
        self._doubt = Fading(sounds, DOUBT_STEPS)
        self._everyday = Fading(1, EVERYDAY_STEPS)
        self._bustle = Fading(1, BUSTLE_STEPS)

    def push(self, verdicts: Odds, *, is_clip: bool = False) -> Scores:
        known = verdicts.known
        novel = verdicts.novel[:, None]
        heard = _probability(known)
        everyday = _probability(verdicts.everyday)
        doubt = self._doubt.push(heard * (1 - heard) ** NEAR_MISS_POWER)
        bustle = np.minimum(self._bustle.push(_probability(novel)), MOST_BUSTLE)
        unrest = self._everyday.push(everyday.max(axis=1, keepdims=True) ** 2)
        odds = known - DOUBT_ODDS * doubt - BUSTLE_ODDS * bustle - EVERYDAY_NAME_ODDS * unrest
        if is_clip and odds.size:
            odds[:, heard.sum(axis=0).argmax()] += CLIP_ODDS
        named = _probability(odds)

        # Two opinions: that a novel sound is there, and that something is which got no name.
        best = _probability(DECISIVE * (odds + ONSET_ODDS)).max(axis=1, keepdims=True, initial=0)
        unnamed = np.clip(_probability(verdicts.event[:, None]) * (1 - best), *SUREST)
        both = (novel + np.log(unnamed / (1 - unnamed))) / 2
        novel = both + NOVEL_ODDS - EVERYDAY_ODDS * unrest
        scores = named, _probability(novel[:, 0]), everyday
        return Scores._make(each.astype(np.float32) for each in scores)

    def rearrange(self, moves: Mapping[int, int], sounds: int) -> None:
        """The sounds have changed. ``moves`` gives the new column of each that stays."""
        old, self._doubt = self._doubt, Fading(sounds, DOUBT_STEPS)
        self._doubt.mean[list(moves.values())] = old.mean[list(moves)]


def _probability(odds: Floats) -> Floats:
    return np.asarray(1 / (1 + np.exp(-odds.clip(-30))))
