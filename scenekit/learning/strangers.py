"""Made-up sounds of every everyday kind, which stand in for all that was never taught."""

import numpy as np
from numpy.random import Generator
from scipy.fft import irfft, rfft

from scenekit.arrays import Floats
from scenekit.learning.chance import between, one_of


def stranger(rate: int, rng: Generator) -> Floats:
    """Up to 2.5 s of something that calls, beeps, is struck, rustles or runs."""
    time = np.arange(rng.choice([4, 6, 8, 12, 16, 20]) * rate // 8, dtype=np.float32) / rate
    kinds = (_call, _call, _call, _beeps, _strikes, _strikes, _strikes, _rustle, _rustle, _machine)
    samples = one_of(kinds, rng)(time, rate, rng)
    return np.asarray(samples / (abs(samples).max() + 1e-20), np.float32)


def _call(time: Floats, rate: int, rng: Generator) -> Floats:
    """A voice: syllables of a wandering pitch, with some breath, through changing resonances."""
    loudness = _syllables(time, rng)
    octaves = _wander(time, between(1, 12, rng), rng) * between(0.03, 0.4, rng)
    octaves += loudness * rng.uniform(-0.1, 0.5) + _wander(time, 80, rng) * between(2e-3, 0.08, rng)
    pitch = between(90, 900, rng) if rng.random() < 0.8 else between(900, rate / 3, rng)
    source = _harmonics(pitch * 2**octaves, rate, rng) + between(0.01, 1, rng) * _hiss(time, rng)
    return _morphed(source * loudness, time, rate, rng)


def _beeps(time: Floats, rate: int, rng: Generator) -> Floats:
    period = between(0.08, 1.5, rng)
    notes = between(300, rate / 4, rng) * 2 ** rng.normal(0, 0.3, rng.integers(1, 4))
    pitch = notes[(time / period).astype(int) % len(notes)]
    phase = time / period % 1
    loudness = (phase < rng.uniform(0.3, 1)) * np.exp(-phase * rng.choice([0, 4]))
    return _filtered(_harmonics(pitch, rate, rng) * loudness, rate, rng)


def _strikes(time: Floats, rate: int, rng: Generator) -> Floats:
    """Something that thuds or rings, hit once, in time, or at random."""
    hits = np.zeros(2 * len(time), np.float32)
    gaps = rng.gamma(order := between(1, 100, rng), between(0.03, 1.5, rng) / order, 80)
    moments = np.cumsum(gaps) - gaps[0] + 0.03
    moments = moments[moments < 0.85 * time[-1]]
    hits[(moments * rate).astype(int)] = rng.lognormal(0, rng.uniform(0.1, 1), len(moments))
    fading = np.exp(-np.minimum(time / between(0.004, 0.15, rng), 30))
    ring = _hiss(time, rng) * (fading + between(0.002, 0.1, rng) * fading**0.15)
    pitch = between(100, rate / 4, rng)
    for _ in range(rng.choice([0, 0, 2, 6])):
        mode = np.sin(2 * np.pi * min(pitch * between(1, 5, rng), 0.48 * rate) * time)
        ring += rng.random() * mode * fading ** between(0.1, 1, rng)
    struck = irfft(rfft(hits) * rfft(ring, len(hits)))[: len(time)]
    return _morphed(struck, time, rate, rng)


def _rustle(time: Floats, rate: int, rng: Generator) -> Floats:
    """Noise that swells, scrapes or crackles."""
    grain = np.exp(_wander(time, between(10, 400, rng), rng) * rng.uniform(0, 1.3))
    swell = np.exp(_wander(time, between(1, 8, rng), rng) * rng.uniform(0, 1))
    loudness = _syllables(time, rng) if rng.random() < 0.5 else swell
    return _morphed(_hiss(time, rng) * grain * loudness, time, rate, rng)


def _machine(time: Floats, rate: int, rng: Generator) -> Floats:
    """A motor's buzz and hiss, perhaps pulsing."""
    speed = 2 ** (_wander(time, between(0.5, 4, rng), rng) * between(0.002, 0.2, rng))
    buzz = _harmonics(between(30, 400, rng) * speed, rate, rng) * between(0.1, 10, rng)
    pulse = np.exp(np.sin(2 * np.pi * between(2, 40, rng) * time) * rng.uniform(-1, 1) ** 3)
    return _filtered((buzz + _hiss(time, rng)) * pulse, rate, rng)


def _hiss(time: Floats, rng: Generator) -> Floats:
    return (rng.random(len(time), np.float32) - 0.5) * 3.5


def _wander(time: Floats, hertz: float, rng: Generator) -> Floats:
    """A random curve of about unit size that turns this often."""
    knots = rng.normal(size=int(time[-1] * hertz) + 2)
    return np.asarray(np.interp(time * hertz, np.arange(len(knots)), knots).astype(np.float32))


def _syllables(time: Floats, rng: Generator) -> Floats:
    lengths = between(0.08, 2.5, rng) * rng.lognormal(0, rng.uniform(0, 0.5), 40)
    count = np.interp(time, np.cumsum([0, *lengths]), np.arange(41)).astype(np.float32)
    phase = np.minimum((count - np.floor(count)) / rng.uniform(0.4, 1), 1)
    arch = abs(np.sin(np.pi * phase ** rng.uniform(0.3, 1.2))) ** rng.uniform(0.4, 2)
    return np.asarray(arch * rng.uniform(0.4, 1, 41)[count.astype(int)], np.float32)


def _harmonics(pitch: Floats, rate: int, rng: Generator) -> Floats:
    """A tone of unit power that follows the pitch, read from a table of one period."""
    numbers = np.arange(1, np.clip(rate / 2 // pitch.max(), 1, 200) + 1)
    sizes = numbers ** -rng.uniform(0, 1.5) * rng.lognormal(0, 0.6, len(numbers))
    table = irfft(np.r_[0, sizes * np.exp(1j * rng.normal(size=len(numbers)))], 8192)
    place = (np.cumsum(pitch, dtype=np.float64) * (8192 / rate)).astype(int)
    return np.asarray(np.asarray(table / table.std(), np.float32)[place & 8191])


def _response(rate: int, rng: Generator) -> Floats:
    """Gains in decibels from 0 Hz to half the rate: a slope, broad humps and a few resonances."""
    octaves = np.log2(np.linspace(0, rate / 2, 512) + 100)
    place = (octaves - octaves[0]) / (octaves[-1] - octaves[0])
    decibels = octaves * rng.uniform(-7, 3)
    decibels += np.interp(place, np.linspace(0, 1, 7), rng.normal(0, rng.uniform(2, 9), 7))
    for _ in range(rng.integers(1, 6)):
        distance = (place - rng.uniform(0.2, 1)) / between(0.005, 0.06, rng)
        decibels += rng.uniform(4, 20) / (1 + distance**2)
    return np.asarray(decibels - decibels.max())


def _shaped(samples: Floats, decibels: Floats) -> Floats:
    spectrum = rfft(samples.astype(np.float32))
    gains = (10 ** (decibels / 20)).astype(np.float32)
    return irfft(
        spectrum * gains[np.arange(len(spectrum)) * len(gains) // len(spectrum)], len(samples)
    )


def _filtered(samples: Floats, rate: int, rng: Generator) -> Floats:
    return _shaped(samples, _response(rate, rng))


def _morphed(samples: Floats, time: Floats, rate: int, rng: Generator) -> Floats:
    """The samples through a filter that drifts between two related responses."""
    first = _response(rate, rng)
    second = first + rng.uniform(0.1, 1) * (_response(rate, rng) - first)
    mix = np.clip(0.5 + 0.5 * _wander(time, between(1, 10, rng), rng), 0, 1)
    return _shaped(samples * mix, first) + _shaped(samples * (1 - mix), second)
