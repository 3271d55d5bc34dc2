"""What goes on for minutes: talk, crowds, weather and machines."""

import numpy as np
from numpy.random import Generator

from scenekit.base.arrays import Floats
from training.sounds.objects import motor
from training.sounds.pool import Pool, excerpt, played
from training.sounds.rooms import reverberant, room
from training.sounds.signals import (
    RATE,
    Traits,
    between,
    colour,
    drift,
    filtered,
    mixed,
    noise,
    unit,
)


def talk(rng: Generator, pool: Pool, seconds: float) -> Floats:
    """People who take turns. The pauses between them are digital silence."""
    parts, start = [], 0.0
    while start < seconds:
        clip = pool.clip(rng, "words" if rng.random() < 0.25 else "speech")
        turn = played(excerpt(rng, clip, rng.uniform(2, 14)), between(rng, 0.82, 1.25))
        parts.append((start, unit(turn) * between(rng, 0.6, 1.6)))
        start += len(turn) / RATE + rng.exponential(0.7)
    return mixed(parts, seconds)


def bustle(rng: Generator, pool: Pool, seconds: float) -> Floats:
    """A café, a shop or a street: far voices, clatter and engines over a rumble."""
    parts = []
    for kind, counts in (
        ("speech", [0, 15, 30, 70]),
        ("things", [3, 15, 45]),
        ("objects", [3, 15, 45]),
        ("nature", [0, 0, 6]),
        ("drums", [0, 10]),
    ):
        for _ in range(rng.choice(counts)):
            clip = played(excerpt(rng, pool.clip(rng, kind), 5), between(rng, 0.8, 1.45))
            parts.append((rng.uniform(0, seconds), unit(clip) * rng.lognormal(0, 0.55)))
    crowd = unit(reverberant(mixed(parts, seconds), room(rng, 0.5, 2.5))[: round(seconds * RATE)])
    rumble = steady(rng, pool, seconds) * np.exp(0.35 * drift(rng, len(crowd), 0.5))
    return np.asarray(crowd + between(rng, 0.4, 2) * rumble)


def place(
    rng: Generator, pool: Pool, seconds: float, pattern: str = "", kind: str = "places"
) -> Floats:
    clip = played(pool.clip(rng, kind, pattern), between(rng, 0.6, 1.6))
    return unit(
        np.resize(np.roll(np.r_[clip, clip[::-1]], rng.integers(len(clip))), round(seconds * RATE))
    )


def outdoors(rng: Generator, pool: Pool, seconds: float) -> Floats:
    return place(rng, pool, seconds, kind="wild")


def steady(rng: Generator, pool: Pool, seconds: float) -> Floats:
    """Hiss, a fan, a machine or rain."""
    traits, kind = Traits(int(rng.integers(2**62)), rng, 0), rng.random()
    hiss = filtered(noise(rng, round(seconds * RATE)), colour(traits) * rng.random())
    if kind < 0.35:
        return hiss
    if kind < 0.75:
        return unit(unit(motor(traits, seconds, may_rev=False)) + between(rng, 0.2, 2) * hiss)
    return unit(place(rng, pool, seconds, "rain|stream") + between(rng, 0.2, 2) * hiss)
