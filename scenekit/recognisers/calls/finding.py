"""From samples to the calls of one scale. Of two that overlap, the likelier stays."""

from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from scenekit.audio.dsp.activity import band_of
from scenekit.base.arrays import Floats
from scenekit.recognisers.calls.judge import is_denied, judge, resemblance
from scenekit.recognisers.calls.patches import CALL, Patches, described, places
from scenekit.recognisers.calls.picture import Background, Spectra, excess
from scenekit.recognisers.calls.repertoire import SHARED, Repertoire
from scenekit.recognisers.calls.scales import INNER
from scenekit.recognisers.calls.spotting import LEAST_ODDS, REACH_ROWS, Spotting
from scenekit.recognisers.networks.layers import CALL_WEIGHTS, Layers, shipped

ROWS_AT_ONCE = 4096  # so that the arrays stay in the processor's cache
PRIOR = 0.2  # in log odds: real places have fewer look-alikes than those that it was fitted on
# A search has one example, from which the judge cannot tell how calls vary. So plain resemblance
# counts too, and the scores are spread out, so that they rank even the best.
RESEMBLANCE, MATCH, MATCH_SPREAD = 20, 14, 4
SEARCHED = -5.5  # the spotter's log odds from which a search looks at a place
BAND_DEPTH = 100  # times weaker than its strongest bin, at which a call's band ends


class Call(NamedTuple):
    sound: int  # its place in the repertoire
    onset: float  # in seconds
    offset: float
    low: float  # in Hz
    high: float
    score: float


class CallFinder:
    """``solves`` give the presence of each sound's atoms, from observations (any, SIZE)."""

    def __init__(
        self,
        repertoire: Repertoire,
        rate: float,
        solves: Sequence[Callable[[Floats], Floats]],
        *,
        prior: float = 0,
        is_search: bool = False,
    ) -> None:
        self._prior, self._is_search = PRIOR + prior, is_search
        self._repertoire, self._solves, scale = repertoire, solves, repertoire.scale
        self._layers = [Layers(shipped(CALL_WEIGHTS)) for _ in solves]
        self._spectra, self._background = Spectra(scale, rate), Background(scale)
        sought, least = [s.sought for s in repertoire.sounds], SEARCHED if is_search else LEAST_ODDS
        self._spotting = Spotting(self._layers[0], scale, sought, least)
        self._piece = round(ROWS_AT_ONCE * scale.step * rate)
        self._rate, self._samples = rate, 0
        self._contest = Contest()
        self.settled = 0.0  # every call that begins before this time has been given

    def push(self, samples: Floats, thresholds: Sequence[float], *, last: bool) -> list[Call]:
        """The calls whose scores pass their sounds' thresholds, in order."""
        scale, spotted, calls = self._repertoire.scale, [], []
        self._samples += len(samples)
        pieces = np.array_split(samples, 1 + len(samples) // self._piece)
        for piece in pieces:
            ends = last and piece is pieces[-1]
            picture = self._background.push(self._spectra.push(piece, last=ends), last=ends)
            if some := self._spotting.push(picture.weighted(self._repertoire.weights), last=ends):
                spotted.append([sound.patches for sound in some])
        found = (Patches.joined(*parts) for parts in zip(*spotted, strict=True))
        likely = (self._likely(n, patches, thresholds[n]) for n, patches in enumerate(found))
        for middle, call in sorted(chain(*likely)):
            calls += self._contest.enter(call, middle)
        horizon = np.inf if last else scale.seconds(self._spotting.horizon)
        calls += self._contest.decide(horizon)
        self.settled = min(
            [horizon - REACH_ROWS * scale.step, *(c.onset for c in self._contest.open)]
        )
        return calls

    def _likely(self, sound: int, found: Patches, least: float) -> Iterator[tuple[float, Call]]:
        """Each with the time at which it was spotted."""
        if not len(found.spans):
            return
        layers, scale = self._layers[sound], self._repertoire.scale
        against, solve = self._repertoire.standards[sound], self._solves[sound]
        calls = described(layers, found)
        odds = self._prior + judge(layers, calls, places(found), against, solve)
        if self._is_search:
            odds = (odds + RESEMBLANCE * resemblance(calls, against) - MATCH) / MATCH_SPREAD
        scores = (0.5 + 0.5 * np.tanh(odds.astype(float) / 2)) / (1 + 2 * is_denied(calls, against))
        hertz = (scale.edges[1:] + scale.edges[:-1])[INNER] / 2
        for n in np.flatnonzero(scores > least):
            onset, offset = (
                float(np.clip(scale.seconds(row), 0, self._samples / self._rate))
                for row in found.spans[n]
            )
            spectrum = excess(found.power[n, CALL].mean(axis=0), found.quiet[n])[INNER]
            spectrum = np.maximum(spectrum - spectrum.max() / BAND_DEPTH, 0)
            band = band_of(spectrum, hertz, self._repertoire.sounds[sound].shape.roomy)
            if offset - onset > scale.step:
                yield (
                    scale.seconds(found.middles[n]),
                    Call(sound, onset, offset, *band, float(scores[n])),
                )


class Contest:
    """Calls enter in the order of their middles, and each stays open for half its length after."""

    def __init__(self) -> None:
        self.open: list[Call] = []

    def enter(self, call: Call, middle: float) -> list[Call]:
        """Gives the calls that were decided before it."""
        decided = self.decide(middle)
        rivals = [other for other in self.open if _are_one(call, other)]
        if all(call.score > rival.score for rival in rivals):
            self.open = [*(other for other in self.open if other not in rivals), call]
        return decided

    def decide(self, now: float) -> list[Call]:
        decided = []
        while self.open and 1.5 * self.open[0].offset - 0.5 * self.open[0].onset < now:
            decided.append(self.open.pop(0))
        return decided


def _are_one(a: Call, b: Call) -> bool:
    shared = min(a.offset, b.offset) - max(a.onset, b.onset)
    return shared > SHARED * min(a.offset - a.onset, b.offset - b.onset)
