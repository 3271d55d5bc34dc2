"""Made-up calls. Each shape takes a caller's traits, a length in seconds and a pitch in Hz."""

import math
from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from scenekit.base.arrays import Floats
from training.sounds.signals import (
    HERTZ,
    RATE,
    Traits,
    between,
    colour,
    filtered,
    noise,
    phase_of,
    pulses,
    through,
    unit,
)

PLACES = np.linspace(0, 1, 48)
COSINES = np.cos(np.pi * np.outer(PLACES, np.arange(1, 13))) / np.arange(1, 13) ** 0.5


class Caller(Traits):
    """Its traits lie some ``distance`` from its species', in the direction of ``self_seed``."""

    def __init__(
        self, seed: int, rng: Generator, looseness: float, self_seed: int, distance: float
    ) -> None:
        super().__init__(seed, rng, looseness)
        self._self, self._distance = np.random.default_rng(self_seed), distance
        self.stretch = 1.0  # of this call, over the usual one

    def scale(self, low: float, high: float, deviation: float = 0) -> float:
        """As any source's, without arrays: a corpus draws millions."""
        usual = between(self.own, low, high)
        if not deviation:
            return usual
        lasting, passing = self._self.standard_normal(), self.rng.standard_normal()
        away = (
            deviation
            * (0.5 + self.own.random())
            * (self._distance * lasting + self.looseness * passing)
        )
        return usual * math.exp(min(1.5, max(-1.5, away)))

    def wander(self, deviation: float, count: int) -> Floats:
        spread = deviation * between(self.own, 0.5, 2)
        lasting = self._distance * self._self.normal(0, spread, count)
        return lasting + self.rng.normal(0, spread * self.looseness, count)

    def other(self, seed: int) -> "Caller":
        """The same animal, for a part of its call."""
        self_seed = int(self._self.integers(2**62))
        return Caller(seed, self.rng, self.looseness, self_seed, self._distance)


Form = Callable[[Caller, float, float], Floats]


def _along(seconds: float) -> Floats:
    length = max(12, round(seconds * RATE))
    return np.arange(length, dtype=np.float32) / (length - 1)


def _warped(traits: Caller, along: Floats) -> Floats:
    """Some parts of a call come earlier or later."""
    return np.asarray(
        along + np.float32(0.6 * math.log(traits.scale(1, 1, 0.2))) * along * (1 - along)
    )


def _smooth(traits: Caller, along: Floats, spread: float, deviation: float) -> Floats:
    terms = int(traits.scale(2, 13))
    curve = COSINES[:, :terms] @ traits.curve(terms, spread, deviation)
    return np.asarray(np.interp(along, PLACES, curve), np.float32)


def _contour(traits: Caller, along: Floats, reach: float) -> Floats:
    """The logarithm of the pitch: a sweep, bends, a trill, a jump and roughness."""
    span = reach * traits.scale(0.03, 1.1, 0.2) * (-1 if traits.has(0.62) else 1)
    bow = np.float32(traits.curve(1, 3, 0.5)[0] + 1e-3)
    spread = reach * traits.scale(0.006, 0.22)
    bend = span * np.expm1(bow * along) / np.expm1(bow)
    bend += _smooth(traits, along, spread, 0.25 * spread + 0.004)
    if traits.has(0.22):
        turns = traits.scale(2, 20, 0.1) * traits.stretch * along
        wave = np.sin(2 * np.pi * turns) if traits.has(0.6) else 2 * (turns % 1) - 1
        bend += reach * traits.scale(0.01, 0.2, 0.25) * wave
    if traits.has(0.1):
        bend += traits.curve(1, 0.2, 0.04)[0] * (along > traits.scale(0.2, 0.8, 0.2))
    roughness = traits.scale(0.02, 0.15, 0.3) if traits.has(0.2) else traits.scale(0.001, 0.02, 0.3)
    points = 2 + len(along) // int(traits.scale(6, 200))
    return np.asarray(
        bend - bend.mean() + roughness * through(noise(traits.rng, points), len(along))
    )


def _envelope(traits: Caller, along: Floats) -> Floats:
    slope = traits.curve(1, 1.1, 0.4)[0] - 0.3
    swell = np.exp(
        _smooth(traits, along, traits.scale(0.08, 0.6), 0.16) + np.float32(slope) * along
    )
    if traits.has(0.22):
        turns = traits.scale(2, 30, 0.1) * traits.stretch
        swell *= 1 + min(1, traits.scale(0.4, 1.4, 0.2)) * np.sin(2 * np.pi * turns * along)
    rise, fall = traits.scale(0.02, 0.45, 0.3), traits.scale(0.03, 0.6, 0.3)
    edges = np.minimum(1, np.minimum(along / rise, abs(1 - along) / fall))
    return np.asarray(swell * edges ** traits.scale(0.8, 2))


def whistle(traits: Caller, seconds: float, hertz: float) -> Floats:
    """A bird's note, a bat's sweep or a mouse's squeak."""
    along = _warped(traits, _along(seconds))
    pitch = np.minimum(hertz * np.exp(_contour(traits, along, 1)), 7800)
    count = 1 if traits.has(0.45) else 4
    gains = np.exp(traits.curve(count, 0.7, 0.4) - traits.scale(0.3, 3) * np.arange(count))
    if count > 1 and traits.has(0.25):  # the second harmonic is the strong one
        pitch, gains = pitch / 2, gains[[1, 0, 2, 3]]
    phase = phase_of(pitch)
    tone = sum(float(g) * np.sin(n * phase) * (n * pitch < 7900) for n, g in enumerate(gains, 1))
    return unit(tone * _envelope(traits, along))


def tone(traits: Caller, seconds: float, hertz: float) -> Floats:
    """As even as a machine's: a beep, or a straight sweep."""
    along = _along(seconds)
    span = min(1.2, traits.scale(0.03, 0.7, 0.1)) * traits.own.choice([-1, -1, 0, 1, 1])
    pitch = np.minimum(hertz * (1 + np.float32(span) * (along - 0.5)), 7800)
    count, phase = 1 if traits.has(0.75) else traits.own.integers(2, 7), phase_of(pitch)
    edges = np.minimum(1, np.minimum(along, 1 - along) / traits.scale(0.02, 0.25))
    return unit(edges * sum(np.sin(n * phase) * (n * pitch < 7900) for n in range(1, count + 1)))


def cry(traits: Caller, seconds: float, hertz: float) -> Floats:
    """Harmonics and breath, through a mouth that moves. With no harmonics, it is a rasp."""
    along = _warped(traits, _along(seconds))
    pitch = hertz / traits.scale(1.2, 9) * np.exp(_contour(traits, along, 0.6))
    breath = noise(traits.rng, len(along))
    if traits.has(0.7):
        hoarse = traits.scale(0.02, 1.2, 0.4) * np.exp(_smooth(traits, along, 0.6, 0.25))
        breath = pulses(pitch.clip(30, 6000)) + hoarse * breath
    centres = hertz * np.exp(traits.curve(5, traits.scale(0.02, 0.35), 0.05))
    away = np.log(HERTZ / centres[:, None]) / traits.scale(0.08, 0.9, 0.15)
    gains = np.log(np.exp(-(away**2) / 2) + traits.scale(0.002, 0.1)) + 0.5 * colour(traits, 0.3)
    return unit(filtered(breath, gains) * _envelope(traits, along))


def click(traits: Caller, seconds: float, hertz: float) -> Floats:
    """One pulse, which rings."""
    along = _along(seconds)
    turns = 2 * np.pi * hertz * seconds * along
    modes = np.exp(traits.curve(3, traits.scale(0.03, 0.5), 0.04)).clip(0, 7800 / hertz)
    gains, phases = np.exp(traits.curve(3, 1, 0.4)), traits.curve(3, 2, 1)
    ring = sum(g * np.sin(m * turns + p) for m, g, p in zip(modes, gains, phases, strict=True))
    peak = min(0.5, traits.scale(0.03, 0.35, 0.2))
    swell = (along / peak * np.exp(1 - along / peak)) ** traits.scale(1, 4, 0.2) * (1 - along**4)
    return unit(
        (unit(np.asarray(ring)) + traits.scale(0.01, 1, 0.3) * noise(traits.rng, len(along)))
        * swell
    )


def train(traits: Caller, seconds: float, hertz: float) -> Floats:
    """One note again and again: a trill, a frog's rattle or an insect's chirp."""
    usual = seconds / traits.stretch
    count = max(1, round(traits.scale(2, np.clip(usual * 300, 2.5, 28), 0.08) * traits.stretch))
    form = (whistle, whistle, cry, click)[traits.own.integers(4)]
    duty, seed = min(1, traits.scale(0.25, 1, 0.1)), int(traits.own.integers(2**62))
    glide = traits.curve(1, traits.scale(0.01, 0.3), 0.02)[0] * np.array([-0.3, 0.3])
    notes = [form(traits.other(seed), duty * seconds / count, hertz * np.exp(g)) for g in glide]
    along = _along(seconds)
    starts = np.arange(count) / count
    starts += traits.curve(1, 0.2, 0.08)[0].clip(-0.8, 0.8) * starts * (1 - starts)
    total = np.zeros(len(along) + len(notes[0]), np.float32)
    for n, start in enumerate((starts * len(along)).astype(int)):
        note = notes[n >= count * traits.rng.uniform(0.2, 0.8)] * traits.rng.lognormal(
            0, 0.2 * traits.looseness
        )
        total[start : start + len(note)] += note
    total = total[: start + len(note)]
    return unit(
        total * (0.15 + unit(_envelope(traits, _along(len(total) / RATE + 1e-3))[: len(total)]))
    )


def phrase(traits: Caller, seconds: float, hertz: float) -> Floats:
    """Several notes, each of its own kind."""
    count = int(traits.scale(2, np.clip(seconds / traits.stretch * 40, 2.5, 8)))
    shares = np.exp(traits.curve(count, 0.5, 0.15))
    pitches = hertz * np.exp(traits.curve(count, traits.scale(0.04, 0.35), 0.02))
    gains, gaps = np.exp(traits.curve(count, traits.scale(0.3, 1.4), 0.3)), traits.scale(0.02, 0.5)
    parts = []
    for share, pitch, gain in zip(shares / shares.sum(), pitches, gains, strict=True):
        form = (whistle, whistle, whistle, cry, train)[traits.own.integers(5)]
        gap = min(0.7, gaps * traits.scale(0.5, 1.5, 0.2))
        note = traits.other(int(traits.own.integers(2**62)))
        parts.append(np.float32(gain) * form(note, seconds * share * (1 - gap), min(pitch, 7000)))
        parts.append(np.zeros(round(seconds * share * gap * RATE), np.float32))
    is_cut_short = count > 2 and traits.rng.random() < 0.15 * (traits.looseness - 0.5)
    return unit(np.concatenate(parts[: -3 if is_cut_short else -1]))
