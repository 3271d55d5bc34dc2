"""The networks, and all else that sleeps while the room is quiet."""

import numpy as np

from scenekit.base.arrays import Floats, Mask
from scenekit.recognisers.home.classifier import Classifier, Heard, Knowledge, Odds
from scenekit.recognisers.home.common import RARITY
from scenekit.recognisers.home.lines import heights_of
from scenekit.recognisers.home.network.common import common_odds
from scenekit.recognisers.home.network.encoder import encode
from scenekit.recognisers.home.network.features import features
from scenekit.recognisers.home.network.readout import LAG_STEPS
from scenekit.recognisers.home.prominence import Prominence
from scenekit.recognisers.networks.layers import COMMON_WEIGHTS, Layers, shipped

RECENT_STEPS = 140  # more than the classifier looks back


class Judge:
    """``is_held`` says which bands the source has."""

    def __init__(self, knowledge: Knowledge, is_held: Mask) -> None:
        self._layers = Layers(shipped())
        self._common: Layers | None = None
        self._prominence = Prominence(is_held, LAG_STEPS)
        self._recent: Heard | None = None
        self.adopt(knowledge)

    def adopt(self, knowledge: Knowledge) -> None:
        self._normal = knowledge.normal
        self._classifier = Classifier(knowledge)
        if self._recent:  # this brings it to where the old one stood
            self._classifier.push(self._recent)
        has_common = any(knowledge.kinds)
        self._common = (self._common or Layers(shipped(COMMON_WEIGHTS))) if has_common else None

    def push(self, power: Floats, floor: Floats, usual: Floats, fine: Floats) -> Odds:
        """Each row is for the step LAG_STEPS before its own."""
        encoded = encode(self._layers, features(self._layers, power, floor, usual))
        heard = Heard(*encoded, heights_of(fine))
        pairs = zip(self._recent or (array[:0] for array in heard), heard, strict=True)
        self._recent = Heard._make(
            np.concatenate([old[len(new) - RECENT_STEPS :], new])
            if len(new) < RECENT_STEPS
            else new[-RECENT_STEPS:]
            for old, new in pairs
        )
        odds = self._classifier.push(heard)
        if self._common:
            odds = odds._replace(common=common_odds(self._common, encoded) - RARITY)
        return odds._replace(prominence=self._prominence.push(power, floor, self._normal))
