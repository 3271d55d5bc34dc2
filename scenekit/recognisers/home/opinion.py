"""A pretrained tagger's second opinion, which is asked only where the model has half a mind.

A sound's profile is a few of the tagger's classes: those that stand highest in its takes, or those
that belong to a common sound. Its cue is their mean log odds.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import soxr

from scenekit.base.arrays import Floats, Indexes, Mask
from scenekit.dictionary.contents import Chosen, Take
from scenekit.engine.cache import Arrays
from scenekit.engine.timing import STEP_SECONDS
from scenekit.plugin.recognising import Tagger
from scenekit.recognisers.home.common import DESCRIBED, RARITY
from scenekit.recognisers.home.fading import Fading, best_rivals
from scenekit.recognisers.home.lines import dense
from scenekit.recognisers.home.network.common import KINDS
from scenekit.recognisers.home.network.readout import LAG_STEPS
from scenekit.recognisers.tagged import windows

LONGEST_WINDOW = 1.5  # seconds; the middle of a longer one lies far from the step that is judged
HOP_STEPS = 3
CLASSES = 6  # in the profile of a taught sound
LEAST, USUAL = -15, -11  # log odds: lower ones tell nothing; and a class that is not there
PLACE_WINDOWS = 300  # over which a cue's level in this place is remembered, and taken off
HELD, HELD_HEIGHT = (
    0.3,
    2.3,
)  # for this share of its take, a device has a line of nearly full height
RIVALRY = 0.8  # the share that it loses of the lead of a profile that fits better


class Weighing(NamedTuple):
    asked_from: float  # the model's log odds
    trust: float  # in those
    weight: float  # of the cue,
    neutral: float  # above this
    biases: Sequence[float] = (0,)  # of each profile's cue


TAUGHT = Weighing(asked_from=-4, trust=1, weight=0.5, neutral=-6)
COMMON = Weighing(
    asked_from=-3 - RARITY,
    trust=0.7,
    weight=0.45,
    neutral=-8.6,
    biases=[DESCRIBED[kind].bias for kind in KINDS],
)


class Profiles(NamedTuple):
    """Weights (classes, any), each column of which sums to 1, or is all zeros."""

    tagger: Chosen
    taught: Floats
    common: Floats


def in_take(take: Take, tagger: Tagger) -> Floats:
    """The mean log odds of its classes, or nothing from a tagger that can give no opinion."""
    if not _is_general(tagger):
        return np.zeros(0, np.float32)
    odds = windows.log_odds(tagger, windows.windows_in(take, tagger)["sound"])
    return np.asarray(odds.clip(LEAST).mean(axis=0))


def is_device(takes: Iterable[Arrays]) -> bool:
    """Whether a sound holds a pitch. The model knows it by that, under what deafens a tagger."""
    lines = (dense(take["lines"].astype(np.float32), len(take["steps"])) for take in takes)
    return bool(np.mean([np.quantile(own, 1 - HELD, axis=0).max() for own in lines]) > HELD_HEIGHT)


def profiles(
    chosen: Chosen, sounds: Sequence[str], means: Mapping[str, list[Floats]]
) -> Profiles | None:
    """``means`` has ``in_take`` of the examples of each sound that is no device."""
    tagger = chosen.tagger
    if not _is_general(tagger):
        return None
    taught = np.zeros((len(tagger.classes), len(sounds)), np.float32)
    for place, sound in enumerate(sounds):
        if sound in means:
            heights = np.mean(means[sound], axis=0) - USUAL
            top = np.argsort(-heights, kind="stable")[:CLASSES]
            taught[top, place] = heights[top].clip(0.1) / heights[top].clip(0.1).sum()
    common = members(tagger)
    return Profiles(chosen, taught, common / common.sum(axis=0, dtype=np.float32))


def members(tagger: Tagger) -> Mask:
    """(classes, KINDS): which of its classes belong to each common sound."""
    classes = np.array(tagger.classes, str)
    return np.column_stack([np.isin(classes, DESCRIBED[kind].classes.split(";")) for kind in KINDS])


def _is_general(tagger: Tagger) -> bool:
    return bool(members(tagger).any(axis=0).all()) and tagger.window_seconds <= LONGEST_WINDOW


class Opinion:
    """Each window ends with the latest step, so its middle is near the step that is judged."""

    def __init__(
        self, profiles: Profiles | None, kinds: Sequence[str | None], sample_rate: int
    ) -> None:
        self._profiles, self._rate = profiles, sample_rate
        self._wanted = [place for place, kind in enumerate(KINDS) if kind in kinds]
        self._cues = profiles and (_Cues(profiles.taught, TAUGHT), _Cues(profiles.common, COMMON))
        self._samples: Floats = np.zeros(round(LONGEST_WINDOW * sample_rate), np.float32)
        self._first = -len(self._samples)  # the place of the first of those
        self._step = 0

    def adopt(self, fresh: "Opinion") -> None:
        self._profiles, self._wanted, self._cues = fresh._profiles, fresh._wanted, fresh._cues

    def hear(self, samples: Floats) -> None:
        self._samples = np.concatenate([self._samples, samples])

    def weighed(self, taught: Floats, common: Floats) -> tuple[Floats, Floats]:
        """The log odds of the next steps, (steps, sounds) and (steps, KINDS), with the cues."""
        first, self._step = self._step, self._step + len(taught)
        if self._profiles and self._cues:
            due = np.arange(-first % HOP_STEPS, len(taught), HOP_STEPS)
            leads = (
                taught[due][:, self._profiles.taught.any(axis=0)] - TAUGHT.asked_from,
                common[due][:, self._wanted] - COMMON.asked_from,
            )
            is_asked = (np.hstack(leads).max(axis=1, initial=0) > 0) & (first + due >= LAG_STEPS)
            odds = np.full((len(due), len(self._profiles.taught)), USUAL, np.float32)
            if is_asked.any():
                odds[is_asked] = self._asked(self._profiles.tagger, first + due[is_asked])
            latest = np.searchsorted(due, np.arange(len(taught)), "right")
            taught = self._cues[0].added(taught, odds, is_asked, latest)
            common = self._cues[1].added(common, odds, is_asked, latest)
        gone = max(0, self._end(self._step) - round(LONGEST_WINDOW * self._rate) - self._first)
        gone = min(gone, len(self._samples))
        self._samples, self._first = self._samples[gone:], self._first + gone
        return taught, common

    def _end(self, step: int) -> int:
        """Within the step, since its last samples may still be on their way."""
        return round((step + 0.7) * STEP_SECONDS * self._rate)

    def _asked(self, chosen: Chosen, steps: Indexes) -> Floats:
        tagger = chosen.tagger
        length = round(tagger.window_seconds * self._rate)
        heard = np.zeros((len(steps), windows.length_of(tagger)), np.float32)
        for window, step in zip(heard, steps.tolist(), strict=True):
            some = self._samples[self._end(step) - length - self._first :][:length]
            if self._rate != tagger.sample_rate:
                some = soxr.resample(some, self._rate, tagger.sample_rate)
            window[: len(some)] = some[: len(window)]
        return windows.log_odds(tagger, heard).clip(LEAST)


class _Cues:
    def __init__(self, profiles: Floats, weighing: Weighing) -> None:
        self._profiles, self._weighing = profiles, weighing
        self._place = Fading(profiles.shape[1], PLACE_WINDOWS)
        self._held: Floats = np.zeros((1, profiles.shape[1]))

    def added(self, own: Floats, odds: Floats, is_asked: Mask, latest: Indexes) -> Floats:
        """``latest`` is, for each step, the number of the windows of ``odds`` that precede it."""
        _, trust, weight, neutral, biases = self._weighing
        cues = (odds - USUAL) @ self._profiles - np.outer(is_asked, biases)
        cues = cues - self._place.push(cues)
        cues = np.vstack([self._held, cues - RIVALRY * np.logaddexp(0, best_rivals(cues) - cues)])
        self._held = cues[-1:]
        both = trust * own + weight * (cues[latest] + USUAL - neutral)
        return np.where(self._profiles.any(axis=0), both.astype(np.float32), own)
