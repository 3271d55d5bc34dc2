"""Music: the pool's pieces and loops, and made-up bands and ambient pieces."""

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np
from numpy.random import Generator

from scenekit.base.arrays import Floats
from training.sounds.objects import motor, rubbed
from training.sounds.pool import Pool, excerpt, played
from training.sounds.rooms import reverberant, room
from training.sounds.signals import (
    RATE,
    Traits,
    between,
    clock,
    colour,
    drift,
    faded,
    filtered,
    mixed,
    noise,
    phase_of,
    pulses,
    unit,
)

SCALES = ([0, 2, 4, 5, 7, 9, 11], [0, 2, 3, 5, 7, 8, 10], [0, 3, 5, 7, 10], [0, 1, 4, 6, 7, 10])

Instrument = Callable[[int, float], Floats]  # from a MIDI note and its length in seconds


def recorded(rng: Generator, pool: Pool, seconds: float) -> Floats:
    def layer(kind: str) -> Floats:
        clip = played(pool.clip(rng, kind), between(rng, 0.6, 1.5))
        return unit(np.resize(np.roll(clip, rng.integers(len(clip))), round(seconds * RATE)))

    if rng.random() < 0.6:
        return layer("music")
    return np.asarray(sum(layer("loops") * between(rng, 0.3, 1) for _ in range(rng.integers(1, 4))))


def band(rng: Generator, pool: Pool, seconds: float) -> Floats:
    """Bass, chords, tunes and drums, any of which may be missing."""
    beat, key = between(rng, 0.1, 0.35), _key(rng)
    voices = [(0, 1), (7, 3), (14, 1), (int(rng.integers(10, 24)), 1)]  # degree, notes at once
    chosen = [voice for voice in voices if rng.random() < 0.65] or voices[2:3]
    tracks = [_line(rng, pool, key, beat, seconds, *voice) for voice in chosen]
    if rng.random() < 0.65:
        tracks.append(mixed(_drums(rng, pool, beat, seconds), seconds))
    return _mixdown(rng, tracks, seconds, echo_seconds=2)


def ambient(rng: Generator, pool: Pool, seconds: float) -> Floats:
    """Drones and pads, with sparse notes and far-off noises in a long echo."""
    key, length = _key(rng), round(seconds * RATE)
    traits = Traits(int(rng.integers(2**62)), rng, 1)

    def drone() -> Floats:
        kind = rng.choice(["notes", "music", "nature"])
        slow = played(excerpt(rng, pool.clip(rng, kind), 8), between(rng, 0.15, 0.7))
        sound = np.resize(slow, length) if rng.random() < 0.7 else motor(traits, seconds)
        return np.asarray(sound * np.exp(0.6 * drift(rng, length, 0.4)))

    def noises() -> Floats:
        kind, speed = rng.choice(["drums", "things", "notes"]), between(rng, 0.3, 1)
        hit = (
            played(pool.clip(rng, kind)[: 3 * RATE], speed)
            if rng.random() < 0.7
            else rubbed(traits)
        )
        return mixed(
            ((s, hit) for s in np.arange(rng.random(), seconds, between(rng, 0.7, 6))), seconds
        )

    def pad() -> Floats:
        return _line(rng, pool, key, between(rng, 0.8, 2.5), seconds, int(rng.integers(14)), 3)

    def notes() -> Floats:
        return _line(rng, pool, key, between(rng, 0.25, 1), seconds, int(rng.integers(10, 26)), 1)

    tracks = [drone() if rng.random() < 0.6 else pad()]
    tracks += [make() for make in (drone, noises, pad, notes) if rng.random() < 0.45]
    return _mixdown(rng, tracks, seconds, echo_seconds=7)


def _key(rng: Generator) -> list[int]:
    root, scale = int(rng.integers(31, 45)), SCALES[rng.integers(len(SCALES))]
    return [min(103, root + 12 * (n // len(scale)) + scale[n % len(scale)]) for n in range(48)]


def _mixdown(rng: Generator, tracks: list[Floats], seconds: float, echo_seconds: float) -> Floats:
    total = np.asarray(sum(unit(track) * between(rng, 0.2, 1) for track in tracks))
    return reverberant(total, room(rng, echo_seconds / 5, echo_seconds))[: round(seconds * RATE)]


def _line(
    rng: Generator, pool: Pool, key: list[int], beat: float, seconds: float, degree: int, notes: int
) -> Floats:
    """A phrase, again and again over changing chords."""
    play = cache(_instrument(rng, pool))
    lengths = rng.choice([1, 1, 2, 2, 3, 4, 8], 8) * beat
    phrase, rests = np.cumsum(rng.integers(-2, 3, 8)), rng.random(8) < rng.uniform(0, 0.4)
    parts, start, count, chord = [], 0.0, 0, 0
    while start < seconds:
        place = count % 8
        chord = chord if place else int(rng.integers(5))
        for voice in range(0 if rests[place] and place else notes):
            note = key[np.clip(degree + chord + phrase[place] + 2 * voice, 0, len(key) - 1)]
            parts.append((start, play(note, min(lengths[place], 6)) * rng.uniform(0.6, 1)))
        start, count = start + lengths[place], count + 1
    line = unit(mixed(parts, seconds))
    if rng.random() < 0.2:  # an overdriven amplifier
        return filtered(np.tanh(line * between(rng, 1, 12)), colour(Traits(count, rng, 1)))
    return line


def _instrument(rng: Generator, pool: Pool) -> Instrument:
    family, sample = rng.integers(6), pool.clip(rng, "notes")
    attack, ring = between(rng, 0.002, 0.4), between(rng, 0.1, 8)
    vibrato, ratio = between(rng, 0.0005, 0.02), float(rng.choice([1, 1, 2, 3, 1.41, 3.5]))
    brightness, release = between(rng, 0.2, 5), between(rng, 0.01, 0.6)
    vowels = [colour(Traits(int(rng.integers(2**62)), rng, 0)) for _ in range(3)]

    def play(note: int, seconds: float) -> Floats:
        pitch, time = 440 * 2 ** ((note - 69) / 12), clock(seconds + release)
        hertz = pitch * (1 + vibrato * np.sin(35 * time))
        phase, dying = phase_of(hertz), np.exp(-np.minimum(time / ring, 30))
        if family == 0:  # sampled
            sound = played(sample[: 3 * RATE], min(3, max(0.25, pitch / 260)))[: len(time)]
            return faded(sound, 0.003, release)
        if family in (1, 2):  # frequency modulation: keys, bells and mallets
            return faded(
                np.sin(phase + brightness * dying * np.sin(ratio * phase)) * dying, 0.003, release
            )
        if family == 3:  # a game console
            return faded(np.sign(np.sin(phase) + 0.1 * brightness) * dying, 0.003, release)
        if family == 4:  # bowed or blown, by two players
            return faded(
                filtered(pulses(hertz) + pulses(hertz * 1.005), vowels[0]) * dying, attack, release
            )
        sung = pulses(hertz * np.exp(0.015 * drift(rng, len(time), 8))) + 0.1 * noise(
            rng, len(time)
        )
        return faded(filtered(sung, rng.permutation(vowels)), attack, release)

    return play


def _drums(
    rng: Generator, pool: Pool, beat: float, seconds: float
) -> Iterator[tuple[float, Floats]]:
    for pattern, density in (("kick|-bd", 0.3), ("snare|clap", 0.2), ("hat|ride", 0.7), ("", 0.12)):
        hit, bar = pool.clip(rng, "drums", pattern)[: 2 * RATE], rng.random(16) < density
        hit = hit / abs(hit).max() * between(rng, 0.25, 1)
        for count in range(int(seconds / beat)):
            if bar[count % 16] != (rng.random() < 0.04):
                yield count * beat + rng.normal(0, 0.004), hit * rng.uniform(0.6, 1)
