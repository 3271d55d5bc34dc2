"""The home model's stages, joined."""

import numpy as np

from scenekit.base.arrays import Floats
from scenekit.engine.context import Report, SharedChunk
from scenekit.engine.timing import STEP_FRAMES
from scenekit.events import EVERYDAY_LABELS
from scenekit.plugin.recognising import Chunk
from scenekit.recognisers.home.classifier import ABSENT, Classifier, Heard, Knowledge, Odds
from scenekit.recognisers.home.common import Common
from scenekit.recognisers.home.extents import Extents
from scenekit.recognisers.home.floor import Floor
from scenekit.recognisers.home.lines import BINS, FineSpectrogram, heights_of
from scenekit.recognisers.home.network.common import KINDS
from scenekit.recognisers.home.network.encoder import Encoded, encode
from scenekit.recognisers.home.network.features import features
from scenekit.recognisers.home.network.readout import LAG_STEPS
from scenekit.recognisers.home.opinion import Opinion, Profiles
from scenekit.recognisers.home.prominence import Prominence
from scenekit.recognisers.home.scoring import Scoring
from scenekit.recognisers.home.steady import Steady
from scenekit.recognisers.home.sustain import Sustain
from scenekit.recognisers.networks.layers import Layers, shipped

RECENT_STEPS = 140  # more than the classifier looks back


class HomeStream:
    def __init__(self, knowledge: Knowledge, profiles: Profiles | None, sample_rate: int) -> None:
        hertz = knowledge.bands.model_frequencies
        self.knowledge = knowledge
        self._fine = FineSpectrogram(knowledge.bands.sample_rate)
        self._floor = Floor(knowledge.spectra)
        self._layers = Layers(shipped())
        self._classifier = Classifier(knowledge)
        self._common = Common()
        self._opinion = Opinion(profiles, knowledge.kinds, knowledge.bands.sample_rate)
        self._scoring = Scoring(len(knowledge.sounds))
        self._prominence = Prominence(hertz < sample_rate / 2)
        self._steady = Steady(knowledge.steady)
        self._sustain = Sustain()
        self._extents = Extents(hertz)
        self._recent: Heard | None = None
        self._lead_in = LAG_STEPS  # verdicts still to come that are on the time before the start

    def __call__(self, chunk: Chunk) -> Report:
        assert isinstance(chunk, SharedChunk)
        self._opinion.hear(chunk.resampled)
        power, floor, usual = self._floor.push(chunk.power, last=chunk.is_last)
        odds = self._log_odds(power, floor, usual, self._fine.push(chunk.resampled, len(power)))
        if chunk.is_last and self._recent:  # a little of the bare floor draws out the last verdicts
            quiet = np.tile(self._floor.latest, (LAG_STEPS, STEP_FRAMES, 1))
            fine = np.zeros((LAG_STEPS, BINS), np.float32)
            odds = Odds.joined([odds, self._log_odds(quiet, quiet[:, 0], quiet[:, 0], fine)])
        named, novel, everyday = self._scoring.push(odds, is_clip=self._floor.is_clip)
        novel *= self._prominence.push(power, floor, len(novel), self.knowledge.normal)
        self._sustain.push(power, named, self._steady.push(power, len(novel)))
        self._extents.hear(power, floor)
        return Report(
            scores=dict(zip(self.knowledge.sounds, named.T, strict=True)),
            novelty=novel,
            everyday=dict(zip(EVERYDAY_LABELS, everyday.T, strict=True)),
            presence={
                name: odds.presence[:, place]
                for place, name in enumerate(self.knowledge.sounds)
                if self.knowledge.templates.of_sounds[place] >= 0
            },
            band_at=self._extents.band_at,
        )

    def adopt(self, fresh: "HomeStream") -> None:
        old, new = self.knowledge.sounds, fresh.knowledge.sounds
        moves = {place: new.index(name) for place, name in enumerate(old) if name in new}
        self.knowledge = fresh.knowledge
        self._classifier = fresh._classifier
        if self._recent:  # this brings it to where the old one stood
            self._classifier.push(self._recent)
        self._opinion.adopt(fresh._opinion)
        self._scoring.rearrange(moves, len(new))
        self._steady.adopt(fresh.knowledge.steady)
        self._sustain.rearrange(moves)

    def _log_odds(self, power: Floats, floor: Floats, usual: Floats, fine: Floats) -> Odds:
        if not len(power):
            return Odds.none(len(self.knowledge.sounds))
        encoded = encode(self._layers, features(self._layers, power, floor, usual))
        heard = Heard(*encoded, heights_of(fine))
        pairs = zip(self._recent or (array[:0] for array in heard), heard, strict=True)
        self._recent = Heard._make(
            np.concatenate([old, new[-RECENT_STEPS:]])[-RECENT_STEPS:] for old, new in pairs
        )
        skipped = self._lead_in
        self._lead_in = max(0, skipped - len(power))
        odds = self._judged(heard, encoded)
        return Odds._make(each[skipped:] for each in odds)._replace(presence=odds.presence)

    def _judged(self, heard: Heard, encoded: Encoded) -> Odds:
        odds, kinds = self._classifier.push(heard), self.knowledge.kinds
        absent = np.full((len(odds.known), len(KINDS)), ABSENT, np.float32)
        common = self._common.heard(encoded) if any(kinds) else absent
        known, common = self._opinion.weighed(odds.known, common)
        odds = odds._replace(known=known)
        return self._common.joined(odds, common, kinds) if any(kinds) else odds
