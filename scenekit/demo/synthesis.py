"""Household sounds from sines and noise. Each call gives another take."""

import numpy as np
from numpy.random import Generator

from scenekit.base.arrays import Floats

RATE = 16_000


def doorbell(rng: Generator) -> Floats:
    """Two struck bars, a major third apart."""
    time = _time(1.8)
    partials = ((1, 1, 0.4), (2.76, 0.4, 0.25), (5.4, 0.15, 0.12))  # ratio, size, seconds to fade
    strikes = ((0, 659), (rng.uniform(0.5, 0.56), 523))
    return _peaked(
        [
            size * rng.uniform(0.8, 1.2) * _ring(time - start, pitch * ratio, fade)
            for start, pitch in strikes
            for ratio, size, fade in partials
        ]
    )


def knock(rng: Generator) -> Floats:
    """Four raps on a wooden door."""
    time, parts = _time(1.0), []
    for start in np.arange(4) * rng.uniform(0.24, 0.28):
        force = rng.uniform(0.7, 1)
        for pitch in (150, 260, 410, 690, 1130, 1700):
            parts.append(
                force * _ring(time - start, pitch * rng.uniform(0.98, 1.02), 0.5 / pitch**0.5)
            )
        parts.append(force * rng.normal(size=len(time)) * _fade(time - start, 0.005))
    return _peaked(parts)


def smoke_alarm(rng: Generator) -> Floats:
    """Three long beeps from a piezo disc."""
    time = _time(2.5)
    pitch = 3150 * rng.uniform(0.998, 1.002)
    gate = np.clip(30 * np.sin(2 * np.pi * time), 0, 1)
    return _peaked([gate * np.sin(2 * np.pi * pitch * n * time) / n**4 for n in (1, 2)]) / 3


def cat(rng: Generator) -> Floats:
    """A miaow: the pitch and the mouth's resonance rise and fall."""
    time = _time(1.2)
    arch = np.sin(np.pi * time / 1.2)
    pitch = rng.uniform(380, 420) * (1 + 0.6 * arch + 0.02 * np.sin(40 * time))
    phase = 2 * np.pi * np.cumsum(pitch) / RATE
    mouth = [1 / (1 + ((n * pitch - 900 - 1100 * arch) / 600) ** 2) for n in range(12)]
    return _peaked([arch**0.5 * mouth[n] * np.sin(n * phase) for n in range(1, 12)]) / 2


def room(length: int, rng: Generator) -> Floats:
    """Soft pink noise."""
    spectrum = np.fft.rfft(rng.normal(size=length)) / np.sqrt(
        np.fft.rfftfreq(length, 1 / RATE) + 50
    )
    noise = np.fft.irfft(spectrum, length)
    return np.asarray(0.003 * noise / noise.std())


def _time(seconds: float) -> Floats:
    return np.arange(round(seconds * RATE)) / RATE


def _fade(time: Floats, seconds: float) -> Floats:
    return np.asarray((time >= 0) * np.exp(-time.clip(0) / seconds))


def _ring(time: Floats, hertz: float, seconds: float) -> Floats:
    return np.asarray(_fade(time, seconds) * np.sin(2 * np.pi * hertz * time))


def _peaked(parts: list[Floats]) -> Floats:
    samples = np.sum(parts, axis=0)
    samples[-400:] *= np.linspace(1, 0, 400)
    return np.asarray(0.5 * samples / abs(samples).max())
