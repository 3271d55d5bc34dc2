"""The cast of a rehearsal: for each sound, and for strangers, a source of ever new spectrograms.

Pitch is varied on the waveform, before the front end, and the cheaper changes after it.
"""

from collections.abc import Sequence

import numpy as np
import soxr
from numpy.random import Generator

from scenekit.arrays import Floats
from scenekit.detection.spectrogram import Bands
from scenekit.learning.chance import between, curves, field, gain, one_of
from scenekit.learning.strangers import stranger
from scenekit.learning.takes import AUDIBLE, freedom

STRANGERS = 700
PITCHES = 24  # per sound
EXCERPT_SECONDS = 3
SHORTEST_CUT, LONGEST_CUT = 40, 125  # frames


class Voice:
    """A taught sound, as it might be next time."""

    def __init__(self, takes: Sequence[Floats], bands: Bands, rng: Generator) -> None:
        self._bands, self._rng = bands, rng
        self._freedom = freedom(takes, bands.sample_rate)
        turns = [takes[i % len(takes)] for i in range(max(PITCHES, len(takes)))]
        spread = 0.004 + 0.056 * self._freedom
        self._forms = [self._form(take, rng.normal(0, spread)) for take in turns]
        self.near_misses = [  # a machine's tone at another pitch is another sound
            self._form(take, one_of((-1, 1), rng) * between(0.045, 0.4, rng))
            for take in turns
            if self._freedom < 0.3
        ]

    def draw(self) -> Floats:
        rng, free = self._rng, self._freedom
        power = _cut(_stretched(one_of(self._forms, rng), 0.03 + 0.17 * free, rng), rng)
        return _coloured(
            _shifted(power, rng.normal(0, 0.01 * free), self._bands), 3, self._bands, rng
        )

    def bent(self) -> Floats:
        """Changed beyond recognition, which makes a stranger with the texture of real sound."""
        rng = self._rng
        power = _cut(_stretched(one_of(self._forms, rng), 0.6, rng), rng)[:: one_of((-1, 1), rng)]
        shift = one_of((-1, 1), rng) * rng.uniform(0.15, 0.37)
        return _coloured(_shifted(power, shift, self._bands), 8, self._bands, rng)

    def _form(self, take: Floats, log_speed: float) -> Floats:
        rate = self._bands.sample_rate
        energy = np.add.reduceat(np.diff(take, prepend=0) ** 2, np.arange(0, len(take), rate // 10))
        start = _loud_start(energy, 10 * EXCERPT_SECONDS, self._rng) * (rate // 10)
        excerpt = take[start : start + EXCERPT_SECONDS * rate]
        return _spectrogram(soxr.resample(excerpt, rate * np.exp(log_speed), rate), self._bands)


class Strangers:
    """Everything that was not taught."""

    def __init__(self, taught: Sequence[Voice], bands: Bands, rng: Generator) -> None:
        self._taught, self._bands, self._rng = taught, bands, rng
        self._exact = [voice for voice in taught if voice.near_misses]
        count = round(STRANGERS * min(1, max(0.15, 32_000 / bands.sample_rate)))  # each costs more
        self.forms = [_spectrogram(stranger(bands.sample_rate, rng), bands) for _ in range(count)]

    def draw(self) -> Floats:
        rng, luck = self._rng, self._rng.random()
        if self._taught and luck < 0.1:
            return one_of(self._taught, rng).bent()
        if luck > 1 - min(0.35, 0.12 * len(self._exact)):
            miss = one_of(one_of(self._exact, rng).near_misses, rng)
            return _coloured(_cut(_stretched(miss, 0.1, rng), rng), 3, self._bands, rng)
        power = _cut(_stretched(one_of(self.forms, rng), 0.2, rng), rng)
        return _coloured(_shifted(power, rng.normal(0, 0.05), self._bands), 4, self._bands, rng)


def audible(power: Floats) -> slice:
    """The frames from where a spectrogram's sound begins to where it ends."""
    level = power.sum(axis=1)
    first, last = np.flatnonzero(level >= AUDIBLE * level.max())[[0, -1]]
    return slice(first, last + 1)


def _spectrogram(samples: Floats, bands: Bands) -> Floats:
    power = bands.power(np.pad(samples, 4 * bands.hop))
    span = audible(power)
    return np.asarray(
        power[max(0, span.start - 1) : span.stop + 2] / (power.max() + np.float32(1e-30))
    )


def _loud_start(energy: Floats, length: int, rng: Generator) -> int:
    """Where to begin a piece of this length, with louder pieces more likely."""
    if len(energy) <= length:
        return 0
    odds = np.cumsum(np.convolve(energy, np.ones(length), "valid") ** 0.7)
    return int(np.searchsorted(odds, rng.random() * odds[-1]))


def _stretched(power: Floats, spread: float, rng: Generator) -> Floats:
    return np.asarray(
        power[np.arange(0, len(power) - 0.5, np.exp(rng.normal(0, spread))).round().astype(int)]
    )


def _cut(power: Floats, rng: Generator) -> Floats:
    length = int(rng.integers(SHORTEST_CUT, LONGEST_CUT))
    return power[_loud_start(power.sum(axis=1), length, rng) :][:length]


def _shifted(power: Floats, shift: float, bands: Bands) -> Floats:
    """Moved by a part of the range; less at the bottom, where bands are wider in pitch."""
    origins = bands.places - shift * (0.4 + 0.8 * bands.places)
    return power[:, np.interp(origins, bands.places, np.arange(power.shape[1])).round().astype(int)]


def _coloured(power: Floats, decibels: float, bands: Bands, rng: Generator) -> Floats:
    broad, fine = (curves(bands.places, knots, 1, rng) for knots in (6, 20))
    drift = field(bands.places, 8, len(power), rng.uniform(5, 25), rng)
    return power * gain(decibels * (broad + fine / 2) + 2 * drift)
