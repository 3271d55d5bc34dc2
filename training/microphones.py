"""What a camera or a telephone does to a room's sound: its band, its gain control and its gate."""

from functools import cache

import numpy as np
from numpy.random import Generator

from scenekit.audio.dsp.activity import emphasis
from scenekit.base.arrays import Floats, Mask
from scenekit.engine.spectrogram import BANDS
from scenekit.engine.timing import FRAME_SECONDS
from scenekit.recognisers.home.lines import BINS, HERTZ
from training.corpus import bands
from training.sounds.signals import between


def passband(rng: Generator) -> tuple[Floats, Floats]:
    """The gains of the bands, and of the bins. Most have the band of a telephone."""
    high = between(rng, 3300, 4000) if rng.random() < 0.7 else between(rng, 4000, 7500)
    low, steepness = between(rng, 30, 350), between(rng, 20, 70)

    def gains(hertz: Floats) -> Floats:
        losses = (low / hertz.clip(1)) ** 4 + (hertz / high) ** steepness
        return np.asarray(1 / (1 + losses.clip(max=1e9)), np.float32)

    return gains(bands().frequencies), gains(HERTZ)


def gain_control(rng: Generator, power: Floats) -> Floats:
    """Gains (frames,) for power (frames, BANDS): they fall at once, and rise slowly again."""
    levels = np.log(power @ (1 / emphasis(bands().frequencies)) + 1e-20)
    least = np.quantile(levels, 0.1)
    target = least + rng.uniform(0, 3) if rng.random() < 0.6 else np.quantile(levels, rng.random())
    attack, release = rng.uniform(0.3, 0.9), FRAME_SECONDS / between(rng, 0.3, 5)
    wanted = np.minimum(target - levels, 0) * rng.choice([1, 1, 0.7])
    gain, gains = wanted[:25].min(), []
    for aim in wanted.tolist():
        gain += (aim - gain) * (attack if aim < gain else release)
        gains.append(gain)
    return np.asarray(np.exp(gains), np.float32)


def gate(rng: Generator, sounding: Mask) -> Floats:
    """Gains (frames,) that let through what sounds, and now and then nothing but the room."""
    opens = sounding.copy()
    opens[rng.integers(len(opens), size=rng.integers(len(opens) // 100))] = True
    hold, fall = round(between(rng, 8, 50)), rng.choice([1e-3, 0.3, 0.7])
    course = np.r_[np.ones(hold), fall ** np.arange(1, 20)]
    shut = 0 if rng.random() < 0.5 else between(rng, 1e-5, 0.03)
    gains = np.convolve(opens, course * (course > 1e-4))[: len(opens)]
    return np.asarray(gains.clip(shut, 1), np.float32)


def hiss(rng: Generator, steps: int) -> Floats:
    """The fine power (steps, BINS) of a microphone's own noise, at level 1."""
    return _noise()[rng.integers(len(_noise()) - steps) :][:steps]


@cache
def _noise() -> Floats:
    return np.asarray(np.random.default_rng(0).gamma(2, 0.1, (500, BINS)), np.float32)


@cache
def at_rate(sample_rate: int) -> Floats:
    """A matrix from the corpus's bands to those at another rate. Above its range is faint noise."""
    old, new = bands().frequencies, bands(sample_rate).frequencies
    shares = np.stack([np.interp(old, new, row, 0, 0) for row in np.eye(BANDS)], axis=1)
    shares += np.stack([np.interp(new, old, row) for row in np.eye(BANDS)]) * np.minimum(
        1, (old[-1] / new) ** 4
    )
    return np.asarray(shares / 2, np.float32)
