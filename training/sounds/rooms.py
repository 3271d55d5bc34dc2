"""Made-up rooms."""

import numpy as np
from numpy.random import Generator
from scipy.signal import fftconvolve, lfilter

from scenekit.base.arrays import Floats
from training.sounds.signals import between, clock, noise


def room(rng: Generator, shortest: float = 0.15, longest: float = 1.5) -> Floats:
    """An impulse response whose reverberation time lies between two lengths in seconds."""
    seconds = between(rng, shortest, longest)
    time = clock(0.7 * seconds)
    hiss, dullness = noise(rng, len(time)), rng.uniform(0, 0.9)
    low = lfilter([1 - dullness], [1, -dullness], hiss)
    tail = low * 10 ** (-3 * time / seconds) + (hiss - low) * 10 ** (-6 * time / seconds)
    tail[: rng.integers(20, 200)] = 0
    response = tail / np.linalg.norm(tail) * 10 ** (rng.uniform(-12, 9) / 20)
    response[rng.integers(10, 400, 4)] += rng.normal(0, 0.25, 4)  # the nearest walls
    response[0] = 1
    return np.asarray(response, np.float32)


def reverberant(samples: Floats, response: Floats) -> Floats:
    return np.asarray(fftconvolve(samples.astype(np.float32), response))
