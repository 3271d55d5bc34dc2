"""The home model's stages, joined."""

import numpy as np

from scenekit.base.arrays import Floats, Mask
from scenekit.engine.context import Report, SharedChunk
from scenekit.engine.spectrogram import BANDS
from scenekit.engine.timing import STEP_FRAMES
from scenekit.events import EVERYDAY_LABELS
from scenekit.plugin.recognising import Chunk
from scenekit.recognisers.home.classifier import Knowledge, Odds
from scenekit.recognisers.home.common import Rivalry
from scenekit.recognisers.home.extents import Extents
from scenekit.recognisers.home.floor import Floor
from scenekit.recognisers.home.judge import Judge
from scenekit.recognisers.home.lines import BINS, FineSpectrogram
from scenekit.recognisers.home.network.readout import LAG_STEPS
from scenekit.recognisers.home.opinion import Opinion, Profiles
from scenekit.recognisers.home.scoring import Scoring
from scenekit.recognisers.home.steady import Steady
from scenekit.recognisers.home.sustain import Sustain
from scenekit.recognisers.home.waking import EARLIER_STEPS, Waking

# Scoring must go on learning how nearly the bare room gets a name, or passes for music. So these
# verdicts stay as they last were while the network sleeps, though no higher than this.
HELD_ODDS = {"known": -5, "novel": -3.5, "everyday": 1.5}


class HomeStream:
    def __init__(self, knowledge: Knowledge, profiles: Profiles | None, sample_rate: int) -> None:
        hertz = knowledge.bands.model_frequencies
        self.knowledge = knowledge
        self._floor = Floor(knowledge.spectra)
        self._waking = Waking(hertz)
        self._fine = FineSpectrogram(knowledge.bands.sample_rate, EARLIER_STEPS)
        self._judge = Judge(knowledge, hertz < sample_rate / 2)
        self._opinion = Opinion(profiles, knowledge.kinds, knowledge.bands.sample_rate)
        self._rivalry = Rivalry()
        self._scoring = Scoring(len(knowledge.sounds))
        self._steady = Steady(knowledge.steady)
        self._sustain = Sustain()
        self._extents = Extents(hertz)
        shapes = (STEP_FRAMES, BANDS), (BANDS,), (BANDS,)
        self._earlier = [np.zeros((EARLIER_STEPS, *shape), np.float32) for shape in shapes]
        self._held = Odds.of_quiet(1, len(knowledge.sounds))
        self._lead_in = LAG_STEPS  # verdicts still to come that are on the time before the start

    def __call__(self, chunk: Chunk) -> Report:
        assert isinstance(chunk, SharedChunk)
        sounds, kinds = self.knowledge.sounds, self.knowledge.kinds
        self._opinion.hear(chunk.resampled)
        power, floor, usual = self._floor.push(chunk.power, last=chunk.is_last)
        steps = np.einsum("sfb->sb", power) / STEP_FRAMES
        least = min([chunk.thresholds.novel, *(chunk.thresholds.sounds[name] for name in sounds)])
        if self.knowledge.normal:  # a change of state is no news only to one who heard the last
            least = 0
        is_heard, is_awake = self._waking.push(steps, floor, usual, least)
        odds = self._judged((power, floor, usual), chunk.resampled, is_heard, is_awake)
        if chunk.is_last:
            odds = Odds.joined([odds, self._drawn_out()])
        presence = odds.presence
        skipped, self._lead_in = self._lead_in, max(0, self._lead_in - len(presence))
        odds = Odds._make(each[skipped:] for each in odds)

        known, common = self._opinion.weighed(odds.known, odds.common)
        odds = odds._replace(known=known, common=common)
        odds = self._rivalry.joined(odds, kinds) if any(kinds) else odds
        named, novel, everyday = self._scoring.push(odds, is_clip=self._floor.is_clip)
        self._sustain.push(steps, named, self._steady.push(power, len(novel)))
        self._extents.hear(steps, floor)
        has_atoms = self.knowledge.templates.of_sounds >= 0
        return Report(
            scores=dict(zip(sounds, named.T, strict=True)),
            novelty=novel * odds.prominence,
            everyday=dict(zip(EVERYDAY_LABELS, everyday.T * (odds.prominence > 0), strict=True)),
            presence={sounds[place]: presence[:, place] for place in has_atoms.nonzero()[0]},
            band_at=self._extents.band_at,
        )

    def adopt(self, fresh: "HomeStream") -> None:
        old, new = self.knowledge.sounds, fresh.knowledge.sounds
        moves = {place: new.index(name) for place, name in enumerate(old) if name in new}
        self.knowledge = fresh.knowledge
        self._judge.adopt(fresh.knowledge)
        self._held = fresh._held
        self._opinion.adopt(fresh._opinion)
        self._scoring.rearrange(moves, len(new))
        self._steady.adopt(fresh.knowledge.steady)
        self._sustain.rearrange(moves)

    def _drawn_out(self) -> Odds:
        """The last verdicts, for which the network is given a little of the bare floor."""
        if not self._waking.is_awake:
            return Odds.of_quiet(LAG_STEPS, len(self.knowledge.sounds))
        quiet = np.tile(self._floor.latest, (LAG_STEPS, STEP_FRAMES, 1))
        fine = np.zeros((LAG_STEPS, BINS), np.float32)
        return self._judge.push(quiet, quiet[:, 0], quiet[:, 0], fine)

    def _judged(
        self, levels: tuple[Floats, ...], samples: Floats, is_heard: Mask, is_awake: Mask
    ) -> Odds:
        """A row for each step. Those of a sleeping network say what it would of a quiet room."""
        joined = [np.concatenate(pair) for pair in zip(self._earlier, levels, strict=True)]
        self._earlier = [each[len(is_awake) :] for each in joined]
        fine = self._fine.push(samples, is_heard)
        odds = Odds.of_quiet(len(is_awake), len(self.knowledge.sounds))
        if len(fine):
            power, floor, usual = (each[is_heard] for each in joined)
            counts = np.r_[np.zeros(EARLIER_STEPS, bool), is_awake][is_heard]
            for rows, own in zip(odds, self._judge.push(power, floor, usual, fine), strict=True):
                rows[is_awake] = own[counts]
        latest = np.maximum.accumulate(is_awake * np.arange(1, len(is_awake) + 1))
        for name, most in HELD_ODDS.items():
            rows, before = getattr(odds, name), getattr(self._held, name)
            held = np.concatenate([before, np.minimum(rows, most)])
            rows[~is_awake] = held[latest[~is_awake]]
            before[:] = held[latest.max(initial=0)]
        return odds
