"""A made-up machine, well and unwell."""

import numpy as np
import pytest
from scipy.signal import butter, sosfilt

import scenekit
from support import RATE, hiss


def band_noise(seconds, low, high, seed):
    shaped = sosfilt(butter(2, (low, high), "bandpass", fs=RATE, output="sos"), hiss(seconds, seed))
    return shaped / shaped.std()


def tone(seconds, hertz):
    return np.sin(2 * np.pi * hertz * np.arange(round(seconds * RATE)) / RATE)


def running(seconds, seed, speed=1.0):
    """A hum with harmonics, and the rush of air."""
    hum = sum(tone(seconds, 196 * speed * n) / n for n in range(1, 9))
    air = band_noise(seconds, 300 * speed, 2500 * speed, seed)
    return (0.02 * hum + 0.01 * air + hiss(seconds, seed + 1000, 3e-4)).astype("f4")


def idle(seconds, seed):
    return (0.002 * band_noise(seconds, 100, 900, seed) + hiss(seconds, seed, 3e-4)).astype("f4")


def whine(seconds):
    return 0.003 * tone(seconds, 2900)


def rattle(seconds):
    knocks = np.exp(-12 * (np.arange(round(seconds * RATE)) / RATE * 6 % 1))
    return 0.03 * knocks * band_noise(seconds, 3500, 6000, 7)


@pytest.fixture(scope="session")
def pump(tmp_path_factory):
    """A dictionary with 15 s of ``running`` as normal. It is shared, so change only a copy."""
    path = tmp_path_factory.mktemp("pump") / "pump.scenekit"
    scenekit.learn(normal=running(15, 1), sample_rate=RATE, dictionary=path)
    return path
