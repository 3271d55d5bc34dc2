"""Rooms and backgrounds for a rehearsal, and how sounds add up, all in the front end's bands."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from scenekit.arrays import Floats
from scenekit.detection.spectrogram import Bands
from scenekit.detection.timing import FRAME_SECONDS
from scenekit.learning.chance import between, curves, field, gain, one_of


class Acoustics:
    def __init__(self, bands: Bands, rng: Generator) -> None:
        self._places, self._rng = bands.places, rng
        # How noise flickers, and how two sounds beat, is measured through the front end itself.
        first, second = rng.standard_normal((2, 30 * bands.sample_rate), np.float32)
        a, b, both = (bands.power(samples) for samples in (first, second, first + second))
        self._white = a.mean(axis=0) + 1e-30
        self._flicker, self._beat = a / self._white, (both - a - b) / self._white

    def noise(self, frames: int) -> Floats:
        """A steady background of some colour, which may sway."""
        rng, places = self._rng, self._places
        colour = 5 * curves(places, 8, 1, rng) + 1.5 * curves(places, 30, 1, rng)
        colour -= rng.uniform(9, 48) * places
        sway = field(places, one_of((3, 8, 24), rng), frames, between(4, 60, rng), rng)
        colour = colour + 3 * rng.random() ** 2 * sway
        return levelled(self._white * gain(colour) * self.excerpt(self._flicker, frames))

    def bustle(self, frames: int, sounds: Sequence[Floats]) -> Floats:
        """Noise with many distant sounds in it, as in a café or a street."""
        rng, crowd = self._rng, np.zeros((frames, len(self._places)), np.float32)
        for start in rng.integers(frames, size=int(frames * between(0.02, 0.08, rng))):
            power = one_of(sounds, rng)
            size = rng.lognormal(-1.5, 0.8) / float(power.sum(axis=1).max() + 1e-30)
            crowd[start : start + len(power)] += size * power[: frames - start]
        return levelled(self.noise(frames) + between(1, 5, rng) * self.in_a_room(crowd))

    def in_a_room(self, power: Floats) -> Floats:
        rng = self._rng
        decay, wet = 1e-6 ** (FRAME_SECONDS / between(0.2, 1.6, rng)), rng.uniform(0.3, 0.95)
        tail = (1 - decay) * power
        for reach in (1, 2, 4, 8, 16, 32):  # an exponential decay, doubled in length each time
            tail[reach:] += max(decay**reach, 1e-9) * tail[:-reach]
        tail *= 0.3 + 0.7 * self.excerpt(self._flicker, len(power))
        return np.asarray((1 - wet) * power + wet * tail)

    def added(self, sounds: Floats, background: Floats) -> Floats:
        beats = np.sqrt(sounds * background) * self.excerpt(self._beat, len(sounds))
        return np.asarray(np.maximum(sounds + background + beats, 0.05 * background))

    def excerpt(self, power: Floats, frames: int) -> Floats:
        """From anywhere, going to and fro if the spectrogram is too short."""
        place = (self._rng.integers(2 * len(power)) + np.arange(frames)) % (2 * len(power))
        return np.asarray(power[np.minimum(place, 2 * len(power) - 1 - place)])


def levelled(background: Floats) -> Floats:
    """Scaled so that a typical frame has a power of 1."""
    level = background.sum(axis=1)
    return background / np.float32(max(np.median(level), 0.01 * level.mean()) + 1e-30)
