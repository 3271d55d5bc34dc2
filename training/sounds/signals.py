"""What the synthesisers share: a source's traits, contours, filters and rhythms."""

from collections.abc import Callable, Iterable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.random import Generator
from scipy.fft import irfft, rfft

from scenekit.base.arrays import Floats
from scenekit.dictionary.contents import SAMPLE_RATE

RATE = SAMPLE_RATE
LONGEST_SECONDS = 3.0  # of one take
HOP = 128  # samples between the frames of a moving filter
HERTZ = np.fft.rfftfreq(2 * HOP, 1 / RATE).clip(30)
PLACES = np.log((HERTZ + 300) / 330) / np.log((RATE / 2 + 300) / 330)  # from 0 to 1, as by ear
WINDOW = np.sqrt(np.hanning(2 * HOP + 1)[:-1]).astype(np.float32)


class Traits:
    """Draws what makes a source itself, each time a little differently.

    Two of these with one ``seed`` give the same values in the same order, but for a deviation that
    comes from ``rng`` and grows with ``looseness``: 0 for a machine, about 1 for an animal.
    """

    def __init__(self, seed: int, rng: Generator, looseness: float) -> None:
        self.own, self.rng, self.looseness = np.random.default_rng(seed), rng, looseness

    def scale(self, low: float, high: float, deviation: float = 0) -> float:
        """A number that is spread evenly on a logarithmic scale."""
        return between(self.own, low, high) * float(
            np.exp(self.wander(deviation, 1)[0].clip(-1.5, 1.5))
        )

    def curve(self, points: int, spread: float, deviation: float) -> Floats:
        return self.own.normal(0, spread, points) + self.wander(deviation, points)

    def wander(self, deviation: float, count: int) -> Floats:
        """Each source varies much in some traits, and little in others."""
        return self.rng.normal(0, deviation * self.looseness * between(self.own, 0.5, 2.2), count)

    def has(self, probability: float) -> bool:
        return bool(self.own.random() < probability)

    def part(self) -> Callable[[], "Traits"]:
        """The traits of a part that recurs, such as one bark of a bout."""
        seed = int(self.own.integers(2**62))
        return lambda: Traits(seed, self.rng, self.looseness)


def between(rng: Generator, low: float, high: float) -> float:
    return float(low * (high / low) ** rng.random())


def clock(seconds: float) -> Floats:
    return np.arange(max(HOP, round(seconds * RATE)), dtype=np.float32) / RATE


def noise(rng: Generator, length: int) -> Floats:
    return rng.standard_normal(length, np.float32)


def through(points: Floats, length: int) -> Floats:
    """A contour of some length through evenly spaced points."""
    places = np.arange(length) * ((len(points) - 1) / max(1, length - 1))
    return np.asarray(np.interp(places, np.arange(len(points)), points), np.float32)


def drift(rng: Generator, length: int, per_second: float) -> Floats:
    return through(rng.normal(size=round(length / RATE * per_second) + 2), length)


def phase_of(hertz: Floats) -> Floats:
    return np.asarray(2 * np.pi * (np.cumsum(hertz, dtype=float) / RATE % 2), np.float32)


def pulses(hertz: Floats) -> Floats:
    """All harmonics of a moving pitch, equally strong, at unit power."""
    count, half = max(1, int(0.49 * RATE / hertz.max())), phase_of(hertz) / 2
    below = np.sin(half)
    ratio = np.sin((2 * count + 1) * half) / np.where(abs(below) < 1e-4, 1, below)
    return unit(np.where(abs(below) < 1e-4, 2 * count, ratio - 1))


def unit(samples: Floats) -> Floats:
    return np.asarray(samples / (samples.std() + 1e-12), np.float32)


def faded(samples: Floats, rise_seconds: float = 0.004, fall_seconds: float = 0.004) -> Floats:
    time = np.arange(len(samples), dtype=np.float32) / RATE
    return np.asarray(
        samples * np.minimum(1, np.minimum(time / rise_seconds, time[::-1] / fall_seconds))
    )


def colour(traits: Traits, deviation: float = 0.35) -> Floats:
    """A log gain for each of ``HERTZ``: a slope, broad humps and narrower ones."""
    gain = (traits.own.uniform(-4, 1) + traits.wander(deviation, 1)) * PLACES
    for points, spread in ((5, 1.0), (14, 0.6), (40, 0.35)):
        humps = traits.curve(points, spread * traits.own.random(), spread * deviation)
        gain += np.interp(PLACES * (points - 1), np.arange(points), humps)
    return np.asarray(gain)


def filtered(samples: Floats, log_gains: Floats) -> Floats:
    """Through a filter that moves evenly along the rows of ``log_gains`` (any, HERTZ)."""
    padded = np.pad(samples.astype(np.float32), (HOP, HOP + -len(samples) % HOP))
    spectra = rfft(sliding_window_view(padded, 2 * HOP)[::HOP] * WINDOW)
    rows = np.atleast_2d(log_gains).astype(np.float32)
    places = np.linspace(0, len(rows) - 1, len(spectra), dtype=np.float32)[:, None]
    shares = np.maximum(1 - abs(places - np.arange(len(rows), dtype=np.float32)), 0)
    frames = irfft(spectra * np.exp(shares @ rows)) * WINDOW
    return unit((frames[:-1, HOP:] + frames[1:, :HOP]).ravel()[: len(samples)])


def mixed(parts: Iterable[tuple[float, Floats]], seconds: float) -> Floats:
    """Each (start in seconds, samples), added up and cut to a length."""
    total = np.zeros(round(seconds * RATE), np.float32)
    for start, samples in parts:
        room = total[max(0, round(start * RATE)) :][: len(samples)]
        room += samples[: len(room)]
    return total


def bout(traits: Traits, make: Callable[[], Floats], alone: float = 0.25) -> Floats:
    """A sound once, or again and again in the source's own rhythm."""
    is_alone, gap = traits.has(alone), traits.scale(0.02, 0.8, 0.4)
    overlap, ragged = traits.own.choice([0.35, 1, 1]), traits.own.random() ** 2
    seconds = min(traits.scale(0.6, 3.5, 0.45), LONGEST_SECONDS)
    versions: list[Floats] = []
    parts: list[tuple[float, Floats]] = []
    start = 0.0
    while not parts or (start < seconds and not is_alone):
        if len(versions) < 4:
            versions.append(make())
        samples = versions[-1 if len(parts) < 4 else traits.rng.integers(4)]
        loudness, pace = traits.rng.lognormal(
            0, (0.2 + 0.6 * ragged) * min(traits.looseness, 1.3), 2
        )
        parts.append((start, samples * np.float32(loudness)))
        start += max(0.05, overlap * len(samples) / RATE + gap * pace)
    return mixed(parts, min(LONGEST_SECONDS, parts[-1][0] + len(parts[-1][1]) / RATE))
