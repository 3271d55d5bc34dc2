"""Scenes with known answers, made up from the takes alone."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import soxr
from numpy.random import Generator

from scenekit.arrays import Floats
from scenekit.detection.spectrogram import Bands
from scenekit.detection.timing import STEP_FRAMES
from scenekit.dictionary import Dictionary, Role
from scenekit.learning.acoustics import Acoustics, levelled
from scenekit.learning.chance import curves, gain, one_of
from scenekit.learning.takes import AUDIBLE, isolate
from scenekit.learning.voices import Strangers, Voice, audible

SCENE_FRAMES = 1500
LONE_STRANGERS = 0.33  # of the turns in a scene
MASKED = 0.3
ROOMS = 0.35  # of the scenes
BUSTLE = 0.4
OWN_BACKGROUNDS = 0.5


class Scene(NamedTuple):
    power: Floats  # (steps, frames, bands)
    sounding: Floats  # (steps, groups): for how much of each step each group is heard


class _Part(NamedTuple):
    group: int
    power: Floats
    delay: int  # in frames
    decibels: float  # above the background


class Rehearsal:
    """Its groups are each sound, then the counter-examples of each that has any, then strangers."""

    def __init__(self, dictionary: Dictionary, bands: Bands, rng: Generator) -> None:
        def takes(name: str, role: Role) -> list[Floats]:
            return [
                isolate(*t.decoded(), bands.sample_rate) for t in dictionary.takes_of(name, role)
            ]

        self.examples = [takes(name, "example") for name in dictionary.names]
        counters = [takes(name, "counter-example") for name in dictionary.names]
        self._denied = [sound for sound, some in enumerate(counters) if some]
        self._voices = [Voice(some, bands, rng) for some in (*self.examples, *counters) if some]
        self._strangers = Strangers(self._voices[: len(self.examples)], bands, rng)
        self._backgrounds = [
            bands.power(soxr.resample(*take.decoded(), bands.sample_rate))
            for take in dictionary.takes_of(None, "background")
        ]
        self._acoustics, self._places, self._rng = Acoustics(bands, rng), bands.places, rng
        self._turns: list[int] = []

    def scene(self) -> Scene:
        rng = self._rng
        sounds = np.zeros((2 * SCENE_FRAMES, len(self._places)), np.float32)
        sounding = np.zeros((2 * SCENE_FRAMES, len(self._voices) + 1), np.float32)
        now = 0 if rng.random() < 0.1 else int(rng.integers(40, 80))
        while now < SCENE_FRAMES - 30:
            for group, power, delay, decibels in list(self._turn()):
                level, span = power.sum(axis=1), audible(power)
                size = 10 ** (decibels / 10) / (
                    level[level >= AUDIBLE * level.max()].mean() + 1e-20
                )
                sounds[now + delay :][: len(power)] += np.float32(size) * power
                sounding[now + delay :][span, group] = 1
            now = int(np.flatnonzero(sounding.any(axis=1))[-1]) + 1
            now += int(rng.integers(40, 100)) if rng.random() < 0.8 else 0
        sounds = sounds[:SCENE_FRAMES]
        if rng.random() < ROOMS:
            sounds = self._acoustics.in_a_room(sounds)
        power = self._acoustics.added(sounds, self._background())
        return Scene(
            power.reshape(-1, STEP_FRAMES, power.shape[1]),
            sounding[:SCENE_FRAMES].reshape(-1, STEP_FRAMES, sounding.shape[1]).mean(axis=1),
        )

    def answers(self, sounding: Floats) -> Floats:
        """What the readout should say (steps, sounds + 1), with NaN where either would do."""
        count = len(self.examples)
        answers = np.hstack([sounding[:, :count], sounding[:, -1:]])
        for column, denied in zip(sounding[:, count:-1].T, self._denied, strict=True):
            others = np.arange(count) != denied  # what is not one sound may well be another
            answers[:, :count][np.outer(column > 0, others) & (sounding[:, :count] == 0)] = np.nan
        return answers

    def _turn(self) -> Iterator[_Part]:
        """What sounds together: a stranger, a sound under a stranger, or up to three sounds."""
        rng, stranger, luck = self._rng, len(self._voices), self._rng.random()
        decibels = rng.uniform(3, 24) + 15 * (rng.random() < 0.1)
        if luck < LONE_STRANGERS or not self._voices:
            yield _Part(stranger, self._strangers.draw(), 0, decibels)
        elif luck < LONE_STRANGERS + MASKED:
            group, decibels = self._next_voice(), max(decibels, 8)
            power, cover = self._voices[group].draw(), self._strangers.draw()
            if rng.random() < 0.7:
                cover = np.resize(cover, (max(len(cover), len(power) + 20), cover.shape[1]))
            yield _Part(group, power, int(rng.integers(15)), decibels)
            yield _Part(stranger, cover, 0, decibels + rng.uniform(0, 14))
        else:
            count = rng.choice((1, 2, 3), p=(0.45, 0.33, 0.22))
            for group in sorted({self._next_voice() for _ in range(count)}):
                power = self._voices[group].draw()
                yield _Part(group, power, int(rng.integers(20)), decibels + rng.uniform(-3, 3))

    def _next_voice(self) -> int:
        """Dealt as from a pack of cards, so that in a large dictionary none is left out."""
        self._turns = self._turns or self._rng.permutation(len(self._voices)).tolist()
        return self._turns.pop()

    def _background(self) -> Floats:
        rng, acoustics = self._rng, self._acoustics
        if self._backgrounds and rng.random() < OWN_BACKGROUNDS:
            power = acoustics.excerpt(one_of(self._backgrounds, rng), SCENE_FRAMES)
            power = levelled(power * gain(1.5 * curves(self._places, 6, 1, rng)))
            return power + 1e-3 * acoustics.noise(SCENE_FRAMES)
        if rng.random() < BUSTLE:
            return acoustics.bustle(SCENE_FRAMES, self._strangers.forms)
        return acoustics.noise(SCENE_FRAMES)
