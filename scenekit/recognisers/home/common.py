"""The common sounds, which the home model knows with no take."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scenekit.engine.context import Band
from scenekit.recognisers.home.classifier import ABSENT, Odds
from scenekit.recognisers.home.fading import Fading, best_rivals
from scenekit.recognisers.home.network.common import KINDS

RARITY = 3.8  # log odds, since a home has far fewer of them than the scenes that it was fitted on
RIVAL_STEPS = 10  # A cry is a baby's or a cat's. So a kind that was likely within so many steps
RIVAL_WEIGHT = 3  # counts against the others, with this many times its log odds.


class Kind(NamedTuple):
    description: str
    band: Band
    classes: str  # AudioSet's, for a tagger's opinion, with semicolons between them
    bias: float  # of their mean log odds, against other kinds': python -m training.common.biases


DESCRIBED = {
    "baby": Kind(
        "A baby crying.", (300, 6000), "Baby cry, infant cry;Crying, sobbing;Whimper", 1.4
    ),
    "cat": Kind("A cat meowing.", (400, 6000), "Cat;Meow;Caterwaul", 1.9),
    "cough": Kind("A cough.", (150, 6000), "Cough;Throat clearing;Sneeze", -2.9),
    "dog": Kind("A dog barking.", (200, 4000), "Dog;Bark;Bow-wow;Yip", 0.7),
    "glass": Kind("Glass breaking.", (1000, 8000), "Shatter;Glass;Breaking;Smash, crash", -1.7),
    "knock": Kind("Knocking on a door.", (60, 3000), "Knock;Door;Thump, thud", -2.4),
    "scream": Kind("A scream.", (500, 5000), "Screaming;Yell;Shout", -0.3),
    "siren": Kind(
        "An emergency vehicle's siren.",
        (400, 4000),
        "Siren;Emergency vehicle;Police car (siren);Ambulance (siren)",
        1.1,
    ),
    "snore": Kind("Snoring.", (60, 3000), "Snoring;Breathing;Snort", 1.7),
}


class Rivalry:
    """It weighs every kind, so that a cat is no baby where only the baby was asked for."""

    def __init__(self) -> None:
        self._lately = Fading(len(KINDS), RIVAL_STEPS)

    def joined(self, taught: Odds, kinds: Sequence[str | None]) -> Odds:
        """A sound's own takes can give it its name too. Its counter-examples take that away."""
        lately = self._lately.push(np.logaddexp(0, taught.common))
        common = taught.common - RIVAL_WEIGHT * best_rivals(lately)
        known = taught.known.copy()
        for sound, kind in enumerate(kinds):
            if kind:
                own = np.minimum(common[:, KINDS.index(kind)], -2 * taught.counter[:, sound])
                known[:, sound] = np.maximum(known[:, sound], own.clip(ABSENT))
        return taught._replace(known=known)
