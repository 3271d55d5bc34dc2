"""Examples of each common sound, and of other things. Few are recorded, so each is varied much."""

import re
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.random import Generator

from scenekit.base.arrays import Floats
from training.sounds import devices, objects, voices
from training.sounds.pool import Pool, excerpt, played, stretched
from training.sounds.signals import (
    HERTZ,
    LONGEST_SECONDS,
    RATE,
    Traits,
    between,
    clock,
    colour,
    drift,
    faded,
    filtered,
    mixed,
    noise,
    phase_of,
    pulses,
    through,
    unit,
)

# The pool's effects that hold a common sound, by the names of their folders.
EFFECTS = {
    "cat": r"cat-meow",
    "dog": r"dog-bark|puppy-bark",
    "glass": r"glass-?break",
    "knock": r"door-knock",
    "scream": r"-scream$",
    "siren": r"police-?siren",
}
# Those that people might call by its name, or might not. They teach neither.
DOUBTFUL = "|".join([*EFFECTS.values(), r"scream|-dog|howl|snor|breath|smash|impactwood|on-wood"])
SLOWEST = {"baby": 0.85, "cat": 0.6, "cough": 0.85, "dog": 0.65, "scream": 0.8}  # else 0.7
SHORT_SECONDS = 0.7  # a sound that is shorter mostly comes several times


class Examples:
    def __init__(self, folder: Path) -> None:
        self.pool = Pool(folder, without=DOUBTFUL)
        self._every = Pool(folder)

    def common(self, rng: Generator, kind: str) -> Floats:
        traits = _traits(rng)
        if kind in MADE and rng.random() < MADE[kind][0]:
            return MADE[kind][1](traits)
        clip = self._recorded(rng, kind)
        speed = between(rng, SLOWEST.get(kind, 0.7), 1.3)
        if len(clip) < SHORT_SECONDS * RATE and kind != "glass" and rng.random() < 0.7:
            return _repeated(rng, lambda: _varied(rng, clip, speed), between(rng, 0.1, 0.6))
        if kind == "glass":  # whose start is the crash
            return _varied(rng, clip, speed)
        return _varied(rng, excerpt(rng, clip, rng.uniform(1, LONGEST_SECONDS) * speed), speed)

    def other(self, rng: Generator) -> Floats:
        traits = _traits(rng)
        if rng.random() < 0.3:
            made = [devices.device, objects.rubbed, objects.poured, objects.motor, voices.whistle]
            return [*made, self.pool.jingle, self.pool.word][rng.integers(len(made) + 2)](traits)
        if rng.random() < 0.15:  # laughs
            return _varied(rng, self.pool.clip(rng, "people", "-02$"), between(rng, 0.85, 1.2))
        return self.pool.effect(traits, rng.choice(["objects", "objects", "things", "nature"]))

    def clatter(self, rng: Generator) -> Floats:
        """What is done in a kitchen or a workshop."""
        pattern = r"glass|plate|-can-|-tin|lid|-pan-|bowl|cup|spoon|fork|knife|water|pour|drawer"
        clip = self.pool.clip(rng, "effects", pattern if rng.random() < 0.6 else "berklee")
        return _varied(rng, excerpt(rng, clip, 5), between(rng, 0.7, 1.4))

    def _recorded(self, rng: Generator, kind: str) -> Floats:
        if kind in EFFECTS and rng.random() < (0.5 if kind == "siren" else 0.15):
            return self._every.clip(rng, "effects", EFFECTS[kind])
        if kind == "cough" and rng.random() < 0.9:
            return self.pool.clip(rng, "people", "coughs")
        if kind == "baby" and rng.random() < 0.15:  # a grown-up's sobs, an octave higher
            return played(self.pool.clip(rng, "people", "-24$"), between(rng, 1.5, 2))
        clip = self.pool.clip(rng, "common", f"^{re.escape(kind)}$")
        return _brightened(rng, clip) if kind == "baby" and rng.random() < 0.7 else clip


def _traits(rng: Generator) -> Traits:
    return Traits(int(rng.integers(2**62)), rng, rng.uniform(0.3, 1))


def _varied(rng: Generator, clip: Floats, speed: float) -> Floats:
    if len(clip) > 0.3 * RATE and rng.random() < 0.3:
        clip = stretched(clip[: 4 * RATE], between(rng, 0.7, 1.5))
    clip = played(clip, speed * rng.lognormal(0, 0.03))[: round(LONGEST_SECONDS * RATE)]
    return faded(filtered(clip, 0.4 * (colour(_traits(rng)) - colour(_traits(rng)))), 0.001)


def _brightened(rng: Generator, clip: Floats) -> Floats:
    """The babies were recorded at 8 kHz. Rectifying them makes the harmonics above that band."""
    high = filtered(abs(clip), np.where(HERTZ > 3500, 0, -8.0))
    return np.asarray(clip + between(rng, 0.03, 0.4) * high)


def _repeated(rng: Generator, make: Callable[[], Floats], gap: float, most: int = 5) -> Floats:
    parts, start = [], 0.0
    for _ in range(rng.integers(2, most + 1)):
        parts.append((start, unit(make()) * rng.lognormal(0, 0.2)))
        end = start + len(parts[-1][1]) / RATE
        start = end + gap * rng.lognormal(0, 0.3)
    return faded(mixed(parts, min(end, LONGEST_SECONDS)), 0.001)


def knock(traits: Traits) -> Floats:
    """Knuckles on a panel: a few even, dull blows."""
    rng, time = traits.rng, clock(0.3)
    modes = traits.scale(70, 350) * np.exp(np.r_[0, rng.uniform(0, 2.5, 14)])[:, None]
    fades = traits.scale(0.012, 0.05) * (modes[0] / modes) ** rng.uniform(0.2, 0.7)
    sizes = rng.lognormal(0, 0.6, modes.shape) * (modes[0] / modes) ** rng.uniform(0, 1.5)
    ringing = np.sin(2 * np.pi * modes * time) * np.exp(-time / fades)
    click, dull = traits.scale(0.1, 1.2), -np.log1p((HERTZ / traits.scale(500, 3000)) ** 2)

    def blow() -> Floats:
        body = (sizes * rng.lognormal(0, 0.2, modes.shape) * ringing).sum(axis=0)
        burst = filtered(noise(rng, len(time)) * np.exp(-time / rng.uniform(0.003, 0.012)), dull)
        return unit(unit(body) + click * burst) * np.float32(rng.lognormal(0, 0.2))

    starts = np.cumsum(traits.scale(0.13, 0.33) * rng.lognormal(0, 0.06, rng.integers(3, 9)))
    starts -= starts[0]
    return mixed(((start, blow()) for start in starts), min(starts[-1] + 0.3, LONGEST_SECONDS))


def snore(traits: Traits) -> Floats:
    """A long breath in which the palate flutters."""
    rng, time = traits.rng, clock(traits.scale(0.8, 2.2))
    hertz = traits.scale(22, 110) * np.exp(
        0.15 * drift(rng, len(time), 3) + traits.scale(0.01, 0.12) * drift(rng, len(time), 60)
    )
    flaps = np.exp(traits.scale(0.7, 3) * np.cos(phase_of(hertz)))
    dull = -0.5 * np.log1p((HERTZ / traits.scale(150, 900)) ** rng.uniform(2, 4))
    buzz = filtered(pulses(hertz), dull + 0.5 * (colour(traits) - colour(traits)))
    rush = filtered(noise(rng, len(time)) * flaps, colour(traits))
    swell = np.exp(through(rng.normal(0, 0.35, 6), len(time)))
    rise, fall = time[-1] * rng.uniform(0.15, 0.6), time[-1] * rng.uniform(0.1, 0.35)
    return faded((buzz + traits.scale(0.08, 1.5) * rush) * swell, rise, fall)


def siren(traits: Traits) -> Floats:
    """A wail, a yelp, or two notes by turns."""
    rng, time = traits.rng, clock(LONGEST_SECONDS)
    rate = [(0.08, 0.4), (2, 5), (0.4, 1.2)][manner := int(rng.choice(3, p=[0.55, 0.25, 0.2]))]
    cycle = (time * traits.scale(*rate) + rng.random()) % 1
    turn = rng.uniform(0.25, 0.7)
    shape = np.sin(np.pi / 2 * np.minimum(cycle / turn, (1 - cycle) / (1 - turn)))
    low = traits.scale(420, 850)
    hertz = low * (1 + rng.uniform(0.5, 1.2) * shape)
    if manner == 2:
        hertz = low * (1 + rng.uniform(0.15, 0.35) * (cycle < 0.5))
    phase, rolloff = phase_of(hertz), traits.scale(0.15, 0.8)
    tone = sum(np.sin(n * phase) * rolloff**n * rng.lognormal(0, 0.7) for n in range(1, 5))
    street = np.exp(traits.scale(0.05, 0.5) * drift(rng, len(time), 10))
    traffic = traits.scale(0.02, 0.6) * filtered(noise(rng, len(time)), colour(traits))
    return faded(filtered(tone * street, 0.5 * colour(traits)) + traffic)


MADE = {"knock": (0.45, knock), "siren": (0.7, siren), "snore": (0.55, snore)}  # and its share
