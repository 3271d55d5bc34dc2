"""Made-up animals: a buzzing source and breath, through a mouth that moves."""

import numpy as np

from scenekit.base.arrays import Floats
from training.sounds.signals import (
    HERTZ,
    RATE,
    Traits,
    bout,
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


def voice(traits: Traits) -> Floats:
    """Cries, barks, bleats or grunts. Some animals have two calls."""
    first, second, has_two = traits.part(), traits.part(), traits.has(0.3)
    mood = float(np.exp(traits.wander(0.1, 1)[0]))
    pitch = mood * (traits.scale(250, 650) if traits.has(0.55) else traits.scale(50, 1400))

    def call() -> Floats:
        return _call(second() if has_two and traits.rng.random() < 0.35 else first(), pitch)

    return bout(traits, call)


def gasp(traits: Traits) -> Floats:
    """Bursts of breath that may turn into voice: coughs, laughs, snorts and snores."""
    throat, pitch = traits.part(), traits.scale(70, 400, 0.2)
    breath, voicing = traits.scale(0.05, 0.6, 0.3), traits.scale(0.1, 4, 0.5)

    def burst() -> Floats:
        own, time = throat(), clock(breath * traits.rng.uniform(0.7, 1.4))
        rush = filtered(noise(traits.rng, len(time)), 0.7 * _mouth(own))
        rush = faded(
            rush * np.exp(-own.scale(0.3, 4, 0.3) * time / time[-1]), own.scale(0.004, 0.06), 0.03
        )
        tone, delay = _call(own, pitch, longest=0.4), time[-1] * own.scale(0.05, 1, 0.4)
        return mixed(
            [(0, rush), (delay, voicing * unit(tone))], max(time[-1], delay + len(tone) / RATE)
        )

    return bout(traits, burst, alone=0.1)


def whistle(traits: Traits) -> Floats:
    """Chirps, squeaks and sweeps, from a repertoire of a few."""
    repertoire = [traits.part() for _ in range(traits.own.choice([1, 1, 2, 3]))]
    pitch = traits.scale(500, 6000, 0.06)
    return bout(traits, lambda: _chirp(repertoire[traits.rng.integers(len(repertoire))](), pitch))


def _call(traits: Traits, pitch: float, longest: float = 2) -> Floats:
    time, rng = clock(min(2.8, traits.scale(0.09, longest, 0.35))), traits.rng
    length, arch = len(time), np.sin(np.pi * (time / time[-1]) ** 0.7 * 0.999)
    tremble = np.sin(2 * np.pi * traits.scale(4, 40, 0.15) * time + drift(rng, length, 5))
    bend = through(traits.curve(6, traits.scale(0.02, 0.2), 0.1), length)
    bend += traits.scale(0.03, 0.6, 0.4) * arch + traits.scale(0.001, 0.05, 0.4) * tremble
    bend += traits.scale(0.003, 0.07, 0.5) * drift(rng, length, 150)
    bend += 0.02 * drift(rng, length, 15)
    hertz = np.minimum(pitch * traits.scale(0.85, 1.15, 0.05) * np.exp(bend), 7000)

    phase = phase_of(hertz)
    hoarse = np.exp(0.8 * drift(rng, length, 4))
    buzz = pulses(hertz) * (
        1 + np.minimum(1, traits.scale(0.01, 0.7, 0.7) * hoarse) * np.sin(phase / 2)
    )
    breath = traits.scale(0.02, 1.5, 0.5) * hoarse * noise(rng, length) * (1 + 0.7 * np.cos(phase))
    sound = filtered(buzz + breath, _mouth(traits))

    swell = np.exp(
        through(traits.curve(6, 0.4, 0.35), length) - traits.scale(0.1, 4, 0.3) * time / time[-1]
    )
    swell *= 1 + min(1, traits.scale(0.02, 1, 0.3)) * tremble
    return faded(sound * swell, traits.scale(0.005, 0.12, 0.4), traits.scale(0.02, 0.2, 0.4))


def _mouth(traits: Traits, moments: int = 5) -> Floats:
    """Log gains (moments, HERTZ) of four resonances that move."""
    spacing, width = traits.scale(600, 2600, 0.06), traits.scale(60, 350, 0.2)
    gains = np.full((moments, len(HERTZ)), traits.scale(0.01, 0.15))
    for number in range(4):
        moves = traits.curve(moments, 0.15, 0.12) / (1 + number / 2)
        centres = spacing * (number + 0.5) * traits.scale(0.8, 1.25) * np.exp(moves)
        distance = (HERTZ - centres[:, None]) / (width * (1 + number / 2))
        gains += traits.scale(0.3, 1, 0.35) / (1 + distance**2)
    return np.asarray(np.log(gains) + 0.7 * colour(traits))


def _chirp(traits: Traits, pitch: float) -> Floats:
    time = clock(traits.scale(0.03, 0.9, 0.25))
    bend = through(
        traits.curve(int(traits.own.integers(2, 8)), traits.scale(0.04, 0.4), 0.05), len(time)
    )
    bend += traits.scale(0.001, 0.1, 0.3) * np.sin(2 * np.pi * traits.scale(10, 120, 0.1) * time)
    bend += traits.scale(0.002, 0.04) * drift(traits.rng, len(time), 500)
    hertz = pitch * traits.scale(0.75, 1.3) * np.exp(bend)
    phase, rolloff = phase_of(hertz), traits.scale(0.02, 0.9, 0.3)
    tone = sum(np.sin(n * phase) * (n * hertz < 7900) * rolloff ** (n - 1) for n in range(1, 5))
    swell = np.exp(through(traits.curve(4, 0.5, 0.3), len(time)))
    return faded(tone * swell + 0.003 * noise(traits.rng, len(time)), time[-1] / 6, time[-1] / 4)
