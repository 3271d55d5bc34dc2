"""Made-up things: struck, rubbed, shaken, poured and driven by a motor."""

import numpy as np
from scipy.signal import fftconvolve

from scenekit.base.arrays import Floats
from training.sounds.signals import (
    LONGEST_SECONDS,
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


def struck(traits: Traits) -> Floats:
    """Knocks, steps, clinks and slams."""
    blow = traits.part()
    return bout(traits, lambda: _blow(blow()))


def rubbed(traits: Traits) -> Floats:
    """Strokes of noise: breath, a saw, a brush, a page."""
    forth, back, has_two = traits.part(), traits.part(), traits.has(0.4)

    def stroke() -> Floats:
        return np.concatenate([_stroke(part()) for part in (forth, back)[: 1 + has_two]])

    return bout(traits, stroke, alone=0.35)


def shaken(traits: Traits) -> Floats:
    """Showers of small blows: keys, gravel, typing, applause, breaking glass."""
    rng, length = traits.rng, len(clock(min(LONGEST_SECONDS, traits.scale(0.4, 4, 0.3))))
    density = traits.scale(4, 200, 0.3) * np.exp(traits.scale(0.1, 1.2) * drift(rng, length, 4))
    dying = np.exp(np.linspace(0, -traits.scale(0.05, 5, 0.3), length))
    total, pieces = np.zeros(length), int(traits.own.integers(1, 4))
    for _ in range(pieces):
        blows = (rng.random(length) < density / pieces / RATE) * 1.0
        blows[rng.integers(400)] = 1
        blows[blows > 0] = rng.lognormal(0, 0.7, int(blows.sum()))
        total += fftconvolve(blows * dying, _blow(traits.part()(), longest=0.08))[:length]
    return faded(unit(total))


def poured(traits: Traits) -> Floats:
    """Drops and running water: bubbles, whose pitch rises as they die."""
    rng, seconds = traits.rng, min(LONGEST_SECONDS, traits.scale(1, 4, 0.3))
    pitch, spread = traits.scale(400, 3000, 0.15), traits.scale(0.1, 0.7)
    time, rise = clock(traits.scale(0.02, 0.12, 0.2)), traits.scale(0.05, 0.8, 0.3)
    bubbles = [
        np.sin(phase_of(min(hertz, 4500) * (1 + rise * time / time[-1])))
        * np.exp(-5 * time / time[-1])
        for hertz in pitch * rng.lognormal(0, spread, 24)
    ]
    starts = [0, *rng.uniform(0, seconds, round(seconds * traits.scale(1.5, 120, 0.3)))]
    water = mixed(((s, bubbles[rng.integers(24)] * rng.lognormal(0, 0.7)) for s in starts), seconds)
    splash = filtered(noise(rng, len(water)) * np.exp(drift(rng, len(water), 60)), colour(traits))
    return faded(unit(water) + traits.scale(0.01, 1.5, 0.3) * splash * min(1, len(starts) / 40))


def motor(traits: Traits, seconds: float = LONGEST_SECONDS, *, may_rev: bool = True) -> Floats:
    """Hum, whine and rush, steady or revving."""
    rng, time = traits.rng, clock(seconds)
    length, revving = len(time), traits.scale(0.03, 0.3) if traits.has(0.35 * may_rev) else 0.002
    speed = np.exp(revving * drift(rng, length, 1.5) + traits.wander(0.01 + revving, 1))
    speed *= np.exp(traits.scale(0.001, 0.03) * drift(rng, length, 80))
    hum = pulses(traits.scale(18, 350) * speed) * traits.scale(0.05, 5, 0.3)
    body = filtered(hum + noise(rng, length), colour(traits, 0.2))
    for _ in range(traits.own.integers(4)):
        whine = np.minimum(traits.scale(150, 6000) * speed, 7900)
        body += traits.scale(0.03, 1, 0.3) * np.sin(phase_of(whine))
    beat = np.sin(phase_of(traits.scale(1, 25, 0.05) * speed))
    return faded(
        body
        * np.exp(
            traits.scale(0.01, 0.8 if may_rev else 0.25) * beat + revving * drift(rng, length, 2)
        )
    )


def _blow(traits: Traits, longest: float = 0.5) -> Floats:
    ring = traits.scale(0.006, longest, 0.25)  # seconds in which it falls by 9 dB
    time, lowest = clock(min(2, 5 * ring + 0.06)), traits.scale(70, 3500, 0.08)
    count = int(traits.own.integers(2, 14))
    modes = lowest * np.exp(
        traits.own.uniform(0, abs(np.log(7500 / lowest)), count) + traits.wander(0.01, count)
    )
    fades = (
        (lowest / modes) ** traits.own.uniform(0, 0.8) * ring * traits.own.uniform(0.5, 1.5, count)
    )
    sizes = np.exp(traits.curve(count, 0.7, 0.6)) * (lowest / modes) ** traits.own.uniform(0, 1.5)
    hertz, fade, size = np.array([modes, fades, sizes], np.float32)[..., None]
    body = (size * np.sin(2 * np.pi * hertz * time) * np.exp(-np.minimum(time / fade, 30))).sum(0)
    burst = noise(traits.rng, len(time)) * np.exp(
        -np.minimum(time / traits.scale(0.002, 0.08, 0.3), 30)
    )
    click = filtered(burst, colour(traits)) * traits.scale(0.05, 5, 0.3)
    return faded(unit(unit(body) + click), 0.0005, 0.02)


def _stroke(traits: Traits) -> Floats:
    time, rng = clock(min(2.5, traits.scale(0.08, 1.5, 0.3))), traits.rng
    grain = traits.scale(0.05, 1.3, 0.2) * drift(rng, len(time), traits.scale(15, 400, 0.2))
    flutter = np.sin(phase_of(traits.scale(12, 120, 0.2) * np.exp(0.15 * drift(rng, len(time), 6))))
    rough = noise(rng, len(time)) * np.exp(grain + traits.scale(0.03, 2.5, 0.3) * flutter)
    gains = colour(traits) + traits.own.random() * 0.6 * np.stack(
        [colour(traits) for _ in range(3)]
    )
    swell = np.exp(through(traits.curve(5, 0.6, 0.4), len(time)))
    rise, fall = (time[-1] * traits.scale(0.02, 0.5, 0.3) for _ in range(2))
    return faded(filtered(rough, gains) * swell, rise, fall)
