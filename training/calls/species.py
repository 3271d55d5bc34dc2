"""A made-up species: its call, how much that varies, and how its individuals differ."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.random import Generator

from scenekit.base.arrays import Floats
from training.calls.shapes import Caller, Form, click, cry, phrase, tone, train, whistle
from training.sounds.pool import played
from training.sounds.signals import RATE, between, colour, faded, filtered, through, unit

Syllables = dict[str, list[list[Floats]]]

# How often each form is drawn, and the ranges of its seconds and its Hz.
FORMS: dict[Form, tuple[float, tuple[float, float], tuple[float, float]]] = {
    whistle: (0.32, (0.012, 0.2), (900, 5500)),
    tone: (0.06, (0.012, 0.2), (600, 5500)),
    cry: (0.2, (0.025, 0.25), (500, 4500)),
    click: (0.06, (0.006, 0.03), (400, 4500)),
    train: (0.17, (0.04, 0.35), (900, 6000)),
    phrase: (0.19, (0.06, 0.45), (900, 5000)),
}
RECORDED = {"animals": 0.55, "people": 0.3, "things": 0.15}


@dataclass(frozen=True)
class Species:
    """As one of its individuals calls."""

    form: Form
    seeds: tuple[int, ...]  # of its shapes of call, which all go by one name
    seconds: float
    hertz: float
    looseness: float  # from one call to the next: 0 for a machine, 1 for a varied caller
    pitches: tuple[float, float]  # the spread of the logarithm between calls, and individuals
    paces: tuple[float, float]
    variety: float = 1  # the ratio by which one of its shapes may be longer than the usual
    individual: int = 0
    distance: float = 0

    def call(self, rng: Generator) -> Floats:
        seed = self.seeds[rng.integers(len(self.seeds))]
        traits = Caller(seed, rng, self.looseness, self.individual, self.distance)
        traits.stretch = float(np.exp(np.clip(self.paces[0] * rng.standard_t(5), -1.4, 1.3)))
        hertz = min(self.hertz * rng.lognormal(0, self.pitches[0]), 7000)
        traits.stretch *= traits.scale(1 / self.variety, self.variety)
        hertz *= traits.scale(1 / self.variety, self.variety) ** 0.2
        call = self.form(traits, self.seconds * traits.stretch, hertz)
        if rng.random() < 0.12 * (self.looseness - 0.4):  # only a part of it is made, or carries
            length = max(12, int(len(call) * rng.uniform(0.4, 0.8)))
            start = rng.integers(max(1, len(call) - length))
            return faded(call[start:][:length], *[0.2 * length / RATE] * 2)
        return call

    def drifted(self, shape: float, pitch: float, pace: float) -> "Species":
        """The same individual at another time. At 1, each is as far as individuals differ."""
        return replace(
            self,
            seconds=self.seconds * np.exp(pace * self.paces[1]),
            hertz=self.hertz * np.exp(pitch * self.pitches[1]),
            distance=self.distance + shape * (self.looseness + 0.3),
        )

    def another(self, rng: Generator) -> "Species":
        """Another individual."""
        return replace(
            self,
            seconds=self.seconds * rng.lognormal(0, self.paces[1]),
            hertz=self.hertz * rng.lognormal(0, self.pitches[1]),
            individual=_seed(rng),
            distance=(self.looseness + 4 * self.pitches[1]) * rng.uniform(0.4, 1.4),
        )

    def near(self, rng: Generator) -> "Species":
        """Another call of the same make, which differs by clearly more than this one varies."""
        how, side = rng.random(), rng.choice([-1, 1])
        if how < 0.2:
            shift = between(rng, 3.5, 8) * max(0.008, self.pitches[0] + 0.02 * self.looseness)
            return replace(self, hertz=self.hertz * np.exp(side * shift))
        if how < 0.3 and self.paces[0] < 0.15:
            return replace(self, seconds=self.seconds * between(rng, 1.7, 2.6) ** side)
        return replace(
            self,
            seeds=self.seeds if how < 0.5 and self.looseness < 0.6 else (_seed(rng),),
            seconds=self.seconds * rng.lognormal(0, 0.3),
            hertz=self.hertz * rng.lognormal(0, 0.12),
            individual=_seed(rng),
            distance=max(2, self.looseness * rng.uniform(5, 10)),
        )


def drawn(rng: Generator, recorded: Syllables, like: Species | None = None) -> Species:
    """Any species, or one that calls at much the same length and pitch as another."""
    forms = list(FORMS)
    form = forms[rng.choice(len(forms), p=[share for share, *_ in FORMS.values()])]
    seconds, hertz = (between(rng, *limits) for limits in FORMS[form][1:])
    if like:
        seconds = min(0.8, like.seconds * rng.lognormal(0, 0.6))
        hertz = min(6500, like.hertz * rng.lognormal(0, 0.25))
    elif (
        form in (whistle, tone, train) and rng.random() < 0.15
    ):  # few cycles: a hoot or a whale's pulse
        hertz = min(hertz, max(300, between(rng, 10, 200) / seconds))
    elif form is click:
        hertz = min(6000, between(rng, 4, 40) / seconds)
    looseness = rng.uniform(0, 0.2) if rng.random() < 0.14 else between(rng, 0.25, 1.9)
    shapes = rng.choice([1, 2, 3, 40], p=[0.68, 0.09, 0.07, 0.16]) if looseness > 0.4 else 1
    seeds = tuple(_seed(rng) for _ in range(shapes))
    if rng.random() < 0.24:
        form, seconds, hertz = _recorded(
            rng, recorded, hertz if like else None, is_varied=looseness > 0.45
        )
        seeds = seeds[:1]
    pitches = looseness * between(rng, 0.01, 0.07), between(rng, 0.012, 0.11)
    paces = looseness * between(rng, 0.08, 0.5), between(rng, 0.04, 0.35)
    variety = between(rng, 1.15, 2.8) if seeds[1:] else 1
    return Species(form, seeds, seconds, hertz, looseness, pitches, paces, variety)


def _seed(rng: Generator) -> int:
    return int(rng.integers(2**62))


def _centre(samples: Floats) -> float:
    """The pitch of a tone with as steep a waveform."""
    return float(RATE / np.pi * np.arcsin(min(1, np.diff(samples).std() / samples.std() / 2)))


def _recorded(
    rng: Generator, recorded: Syllables, hertz: float | None, *, is_varied: bool
) -> tuple[Form, float, float]:
    """A syllable; or it and the likest of its source, which vary as real ones do."""
    sources = recorded[rng.choice(list(RECORDED), p=list(RECORDED.values()))]
    sizes = np.sqrt([len(source) for source in sources])
    source = sources[rng.choice(len(sources), p=sizes / sizes.sum())]
    first = source[rng.integers(len(source))]
    own = _centre(first)
    family = [first]
    if is_varied:
        near = (s for s in source if s is not first and abs(np.log(len(s) / len(first))) < 0.35)
        family += [s for s in near if abs(np.log(_centre(s) / own)) < 0.12]
    speed = np.clip(hertz / own if hertz else between(rng, 1, 3.5), len(first) / RATE / 0.45, None)
    speed = float(min(max(speed, 0.6), 5500 / own))
    return partial(_replayed, family), len(first) / RATE / speed, own * speed


def _replayed(family: list[Floats], traits: Caller, seconds: float, hertz: float) -> Floats:
    """A change of length is one of pace, which is made by dropping or repeating a little."""
    samples = family[traits.rng.integers(len(family))][:: -1 if traits.has(0.15) else 1]
    speed = hertz / _centre(family[0])
    wanted = round(seconds * RATE * (len(samples) / len(family[0])) ** 0.5)
    doubled = played(samples, speed / 2)  # so that interpolation does not dull it
    bend = through(traits.curve(4, 0.03, 0.02), len(doubled) // 2 + 2)
    places = 2 * np.cumsum(np.exp(bend - bend.mean()), dtype=float)
    samples = np.interp(places, np.arange(len(doubled)), doubled).astype(np.float32)
    samples = _spliced(
        samples, wanted, int(traits.rng.uniform(0.3, 0.7) * min(wanted, len(samples)))
    )
    swell = np.exp(through(traits.curve(5, 0.3, 0.25), len(samples)))
    return unit(filtered(samples, 0.4 * colour(traits, 0.5)) * swell)


def _spliced(samples: Floats, length: int, at: int) -> Floats:
    """Its start and its end, which fade into each other at some place."""
    length = int(
        np.clip(length, 0.7 * len(samples), len(samples) + min(at, len(samples) - at) // 2)
    )
    spare = max(0, length - len(samples))
    turn = (
        np.pi / 2 * ((np.arange(length, dtype=np.float32) - at) / (0.1 * length) + 0.5).clip(0, 1)
    )
    start, end = np.pad(samples, (0, spare))[:length], np.pad(samples, (spare, 0))[-length:]
    return np.asarray(start * np.cos(turn) + end * np.sin(turn))
