"""Made-up devices, which sound the same each time: beepers, chimes, ringers and sirens."""

import numpy as np

from scenekit.base.arrays import Floats
from training.sounds.signals import (
    LONGEST_SECONDS,
    RATE,
    Traits,
    clock,
    colour,
    faded,
    filtered,
    mixed,
    noise,
    phase_of,
    through,
)


def device(traits: Traits, pitch: float = 1, pace: float = 1) -> Floats:
    """``pitch`` and ``pace`` are ratios that turn it into another device of the same make."""
    make = (beeper, _chime, _chime, _ringer, _bell)[traits.own.integers(5)]
    return make(traits, pitch, pace)


def any_ringer(traits: Traits) -> Floats:
    """Each take is of another telephone."""
    return _ringer(Traits(int(traits.rng.integers(2**62)), traits.rng, 0), 1, 1)


def siren(traits: Traits) -> Floats:
    """A wail or a yelp, caught at any point of its cycle."""
    time = clock(LONGEST_SECONDS)
    cycle = (time * traits.scale(0.15, 6, 0.05) + traits.rng.random()) % 1
    shape = through(np.r_[0, traits.own.uniform(0.3, 1, 3), 0], 1000)[(cycle * 999).astype(int)]
    hertz = traits.scale(350, 1500, 0.04) * (1 + traits.scale(0.15, 1.3) * shape)
    sound = _tone(traits, hertz) + traits.scale(0.02, 0.5) * noise(traits.rng, len(time))
    return faded(filtered(sound, colour(traits)))


def _tone(traits: Traits, hertz: Floats) -> Floats:
    phase, rolloff = phase_of(hertz), traits.own.uniform(0.3, 4)
    sizes = traits.own.lognormal(0, 0.7, 12) / np.arange(1, 13) ** rolloff
    sizes[1::2] *= traits.own.choice([0.03, 1])  # a square wave has no even harmonics
    audible = sizes[: max(1, int(7900 / hertz.max()))].tolist()
    return np.asarray(sum(size * np.sin((n + 1) * phase) for n, size in enumerate(audible)))


def beeper(traits: Traits, pitch: float = 1, pace: float = 1) -> Floats:
    on, off = max(0.03, traits.scale(0.08, 0.6) / pace), max(0.03, traits.scale(0.07, 0.45) / pace)
    group, pause = int(traits.own.integers(1, 7)), traits.scale(0.1, 0.7) * traits.has(0.3)
    notes = traits.own.integers(-5, 6, group) * traits.has(0.2)
    base, timbre = traits.scale(400, 4200) * pitch, traits.part()
    beeps = [
        faded(_tone(timbre(), 0 * clock(min(on, 2.5)) + min(7000, base * 2 ** (n / 12))))
        for n in notes
    ]
    seconds = traits.scale(1, 3.5) * traits.rng.uniform(0.7, 1.3)
    starts = [n * (on + off) + n // group * pause for n in range(60)]
    parts = [(start, beeps[n % group]) for n, start in enumerate(starts) if start < seconds]
    return mixed(parts, LONGEST_SECONDS)


def _chime(traits: Traits, pitch: float, pace: float) -> Floats:
    """A ding, a ding-dong or a little tune."""
    own, time = traits.own, clock(LONGEST_SECONDS)
    count, ring = own.choice([1, 2, 2, 2, 3, 4, 8, 14]), traits.scale(0.1, 1.2)
    beat, base = traits.scale(0.35, 1.2) / count**0.6 / pace, traits.scale(330, 2000) * pitch
    bar, string, pipe = [1, 2.76, 5.4, 8.93], [1.0, 2, 3, 4, 5], [1.0, 3, 5, 7]
    ratios = (bar, string, pipe, [1.0, *own.uniform(1.2, 7, 5).tolist()])[own.integers(4)]
    sizes = own.lognormal(0, 0.8, len(ratios)) / np.array(ratios) ** own.uniform(0.3, 2.5)
    partials, damping = list(zip(ratios, sizes.tolist(), strict=True)), own.uniform(0, 1)

    def note(hertz: float) -> Floats:
        rings = (
            size
            * np.sin(np.float32(2 * np.pi * hertz * ratio) * time)
            * np.exp(-np.minimum(time * np.float32(ratio**damping / ring), 30))
            for ratio, size in partials
            if hertz * ratio < 7900 or ratio == 1
        )
        return faded(np.asarray(sum(rings)), 0.002)

    tune = own.choice([-7, -5, -4, -3, 0, 0, 2, 4, 5, 7], count)
    notes = {n: note(base * 2 ** (n / 12)) for n in set(tune)}
    starts = np.r_[0, np.cumsum(beat * own.choice([1, 1, 1, 2], count - 1))]
    return faded(mixed(zip(starts, [notes[n] for n in tune], strict=True), LONGEST_SECONDS))


def _ringer(traits: Traits, pitch: float, pace: float) -> Floats:
    """Two or three tones in quick turn, or a buzzer."""
    time = clock(LONGEST_SECONDS)
    tones = traits.own.uniform(1, 1.4, traits.own.choice([1, 2, 2, 3]))
    turn = (time * traits.scale(6, 50) * pace).astype(int) % len(tones)
    base = traits.scale(100, 2500) if len(tones) == 1 else traits.scale(450, 2500)
    return _bursts(traits, _tone(traits, base * pitch * tones[turn]), pace)


def _bell(traits: Traits, pitch: float, pace: float) -> Floats:
    """A clapper that hammers on a bell."""
    time, lowest = clock(LONGEST_SECONDS), traits.scale(600, 3000) * pitch
    since = time * traits.scale(10, 45) % 1
    modes = lowest * np.r_[1, traits.own.uniform(1.05, 5, 8)]
    sizes = traits.own.lognormal(0, 0.8, 9) * (modes < 7900) + 1e-6
    ringing = sum(
        np.float32(s) * np.sin(np.float32(2 * np.pi * m) * time)
        for m, s in zip(modes, sizes, strict=True)
    )
    clatter = traits.scale(0.1, 4) * noise(traits.rng, len(time)) * np.exp(-8 * since)
    return _bursts(traits, ringing * np.exp(-traits.scale(0.2, 2) * since) + clatter, pace)


def _bursts(traits: Traits, samples: Floats, pace: float) -> Floats:
    on, off = traits.scale(0.3, 3) / pace, traits.scale(0.15, 1.5) / pace
    burst = faded(samples[: round(on * RATE)], 0.004, traits.scale(0.004, 0.2))
    return mixed(((n * (on + off), burst) for n in range(6)), LONGEST_SECONDS)
