"""Where calls are heard: weather, water and other animals, and the way to the microphone."""

from pathlib import Path

import numpy as np
import soundfile
from numpy.random import Generator
from scipy.fft import irfft, next_fast_len, rfft
from scipy.signal import oaconvolve

from scenekit.base.arrays import Floats
from training.sounds import backgrounds
from training.sounds.pool import Pool, played
from training.sounds.signals import (
    HERTZ,
    HOP,
    RATE,
    Traits,
    between,
    colour,
    filtered,
    noise,
    through,
    unit,
)

Beds = dict[str, list[Floats]]

KINDS = {"recorded": 0.9, "patter": 0.28, "people": 0.1}  # the share of wild places with each
BED_SECONDS = 24
SPEEDS = (0.42, 0.65, 1, 1.7, 3)  # over life's: a faster place is what a longer, lower call meets


def beds(pool: Path) -> Beds:
    """What lasts, by kind."""
    rng, sources, made = np.random.default_rng(0), Pool(pool), Beds(recorded=[])
    for path in sorted([*pool.glob("nature/*/*"), *pool.glob("places/*/*")]):
        samples, rate = soundfile.read(path, dtype="float32", always_2d=True)
        speeds = (s * rate / RATE * rng.uniform(0.95, 1.1) for s in SPEEDS if s * rate > 0.6 * RATE)
        made["recorded"] += [played(samples[:, 0], speed) for speed in speeds]
    made["hiss"] = [_hiss(rng, noise(rng, BED_SECONDS * RATE)) for _ in range(40)]
    made["patter"] = [_patter(rng) for _ in range(50)]
    kinds = backgrounds.steady, backgrounds.bustle, backgrounds.talk
    made["people"] = [kind(rng, sources, BED_SECONDS) for kind in kinds for _ in range(12)]
    return {kind: [b / _slope(b) for b in some] for kind, some in made.items()}


def _slope(samples: Floats) -> np.float32:
    """A level to which rumble adds little."""
    return np.float32(np.diff(samples).std())


def _hiss(rng: Generator, samples: Floats) -> Floats:
    gains = colour(Traits(int(rng.integers(2**62)), rng, 0)) * rng.uniform(0, 1.2)
    if rng.random() < 0.25:  # a recorder's or a codec's limit
        gains -= 5 * (rng.uniform(4500, 7500) < HERTZ)
    return filtered(samples, gains)


def _patter(rng: Generator) -> Floats:
    """Drops, crackle and rustling."""
    total = np.zeros(BED_SECONDS * RATE, np.float32)
    for _ in range(5):
        drops = np.zeros_like(total)
        at = rng.integers(len(total), size=round(BED_SECONDS * between(rng, 0.3, 30)))
        drops[at] = rng.lognormal(0, rng.uniform(0.5, 1.3), len(at))
        along = np.linspace(0, 1, round(between(rng, 12, 900)), dtype=np.float32)
        turns = between(rng, 0.1, 2.2) * len(along) * along * (1 + rng.normal(0, 0.15) * along)
        ring = np.sin(turns) if rng.random() < 0.45 else _hiss(rng, noise(rng, len(along)))
        total += unit(oaconvolve(drops, ring * np.exp(-6 * along)))[: len(total)]
    return total


class Place:
    """``seconds`` are those of the call that is sought there."""

    def __init__(self, rng: Generator, beds: Beds, seconds: float, *, is_wild: bool) -> None:
        def one(kind: str, gain: float) -> tuple[Floats, np.float32]:
            return beds[kind][rng.integers(len(beds[kind]))], np.float32(gain)

        kinds = [
            kind for kind, share in KINDS.items() if rng.random() < share * (0.6 + 0.4 * is_wild)
        ]
        self._layers = [one(kind, between(rng, 0.2, 2)) for kind in kinds]
        self._layers.append(
            one("hiss", between(rng, 0.02, 1) if is_wild else between(rng, 0.15, 3))
        )
        self._rng, self._seconds = rng, seconds
        self._gusts = between(rng, 0.05, 0.7) * (rng.random() < 0.4), seconds * between(rng, 2, 40)
        self._tail = (
            between(rng, 0.05, 2.5) * seconds,
            between(rng, 0.03, 1.3) * (rng.random() < 0.65),
        )
        self._echo = between(rng, 0.3, 5) * seconds, between(rng, 0.04, 0.45) * (rng.random() < 0.4)
        self._colour = colour(Traits(int(rng.integers(2**62)), rng, 0)) * rng.uniform(0, 0.35)
        self._dulling = rng.uniform(0, 0.8) / 4000
        self._noise = np.sqrt(_spectra(self.bed(2 * RATE))).mean(axis=0) ** 2 + 1e-9

    def bed(self, length: int) -> Floats:
        total = np.zeros(length, np.float32)
        for samples, gain in self._layers:
            done, start = 0, int(self._rng.integers(len(samples)))
            while done < length:
                part = samples[start:][: length - done]
                total[done : done + len(part)] += gain * part
                done, start, samples = done + len(part), 0, samples[::-1]
        if self._gusts[0]:
            cells = np.arange(length // 32 + 1) * 32 / RATE / self._gusts[1]
            gusts = self._rng.normal(0, self._gusts[0], int(cells[-1]) + 2)
            gains = np.exp(np.interp(cells, np.arange(len(gusts)), gusts)).astype(np.float32)
            total *= gains.repeat(32)[:length]
        return total

    def level(self, call: Floats) -> float:
        """The gain at which a call is as strong as the background, where its own power lies."""
        power = _spectra(np.pad(call, HOP)).sum(axis=0) * HOP / len(call)
        power *= np.exp(2 * self._colour)
        return float((power.sum() / ((power**2 / self._noise).sum() + 1e-20)) ** 0.5)

    def heard(self, call: Floats, distance: float = 1) -> Floats:
        """With the place's colour, its reverberation and its echo. From afar, it is duller."""
        rng, (decay, wetness), (delay, echo) = self._rng, self._tail, self._echo
        tail = noise(rng, round(decay * RATE) + 8)
        tail *= np.exp(np.arange(len(tail), dtype=np.float32) * (-5 / len(tail)))
        late = round(delay * RATE * rng.lognormal(0, 0.1)) if echo else 0
        tail *= wetness * distance / np.linalg.norm(tail)
        tail[0] = 1
        response = np.concatenate([tail, np.zeros(late, np.float32)])
        response[late:] += echo * rng.lognormal(0, 0.25) * tail
        length = next_fast_len(len(call) + len(response) + 32, real=True)
        gains = through(
            np.exp(self._colour - self._dulling * np.log(distance) * HERTZ), length // 2 + 1
        )
        return np.asarray(irfft(rfft(call, length) * rfft(response, length) * gains, length))


def _spectra(samples: Floats) -> Floats:
    frames = np.lib.stride_tricks.sliding_window_view(samples, 2 * HOP)[::HOP]
    return np.asarray(abs(rfft(frames * np.hanning(2 * HOP).astype(np.float32))) ** 2)
