"""Half-minutes of a home, with common sounds in them, as the encoder hears them."""

import multiprocessing
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from scenekit import replacing
from scenekit.base.arrays import Floats
from scenekit.engine.spectrogram import BANDS
from scenekit.engine.timing import STEP_SECONDS
from scenekit.recognisers.home.floor import Floor
from scenekit.recognisers.home.network.common import KINDS
from scenekit.recognisers.home.network.encoder import encode
from scenekit.recognisers.home.network.features import features
from scenekit.recognisers.networks.layers import Layers, shipped
from training import microphones
from training.common.sounds import Examples
from training.corpus import bands
from training.sounds import backgrounds, music
from training.sounds.rooms import reverberant, room
from training.sounds.signals import RATE, between, mixed, unit

SECONDS = 30
STEPS = round(SECONDS / STEP_SECONDS)
STEP = RATE * SECONDS // STEPS  # samples
EDGE_STEPS = (1, 4)  # before and after a sound, which are not judged
LIVES = {"quiet": 0.15, "talk": 0.25, "music": 0.22, "both": 0.13, "clatter": 0.2, "bustle": 0.05}


class Scene(NamedTuple):
    heard: Floats  # (STEPS, any): the encoder's observations and context
    truth: Floats  # (STEPS, KINDS): 1, 0, or -1 where it is not judged


def rendered(pool: Path, folder: Path, count: int, jobs: int) -> list[Scene]:
    """Each is made once, and kept in the folder."""
    folder.mkdir(parents=True, exist_ok=True)
    with multiprocessing.get_context("fork").Pool(jobs) as workers:
        return workers.map(partial(_kept, pool, folder), range(count), chunksize=20)


def _kept(pool: Path, folder: Path, seed: int) -> Scene:
    if not (path := folder / f"{seed}.npz").exists():
        with replacing(path) as file:
            np.savez(file, *scene(pool, seed))
    with np.load(path) as arrays:
        return Scene(*arrays.values())


def scene(pool: Path, seed: int) -> Scene:
    rng = np.random.default_rng(seed)
    samples, truth = mix(_examples(pool), rng)
    power = bands().of_clip(samples, RATE)[:STEPS]
    if rng.random() < 0.15:
        power = power * microphones.passband(rng)[0] + 1e-7 * power.mean()
    layers = Layers(shipped())
    levels = Floor(np.zeros((0, BANDS), np.float32)).push(power, last=True)
    return Scene(np.hstack(encode(layers, features(layers, *levels)), dtype=np.float16), truth)


def mix(examples: Examples, rng: Generator) -> tuple[Floats, Floats]:
    """Samples, and their truth."""
    life = str(rng.choice(list(LIVES), p=list(LIVES.values())))
    truth = np.zeros((STEPS, len(KINDS)), np.float16)
    parts = [(0.0, _life(examples, rng, life))]
    start = rng.uniform(1.5, 4)
    while start < SECONDS - 3:
        kind = int(rng.integers(len(KINDS))) if rng.random() < 0.65 else None
        dry = examples.other(rng) if kind is None else examples.common(rng, KINDS[kind])
        dry, steps = _trimmed(dry)
        gain = between(rng, 0.7, 5) * (between(rng, 0.5, 3) if life == "quiet" else 1)
        parts.append((start, gain * _placed(examples, rng, dry)))
        if kind is not None:
            first = round(start / STEP_SECONDS)
            truth[first - EDGE_STEPS[0] : first + steps + EDGE_STEPS[1], kind] = -1
            truth[first : first + steps, kind] = 1
        start += steps * STEP_SECONDS + rng.uniform(1, 5)
    hum = between(rng, 0.03, 0.4) * backgrounds.steady(rng, examples.pool, SECONDS / 4)
    return 0.02 * mixed([*parts, (0, np.tile(np.r_[hum, hum[::-1]], 2))], SECONDS), truth


def _life(examples: Examples, rng: Generator, life: str) -> Floats:
    pool = examples.pool
    if life == "quiet":
        return np.zeros(1, np.float32)
    if life == "bustle":
        return unit(backgrounds.bustle(rng, pool, SECONDS))
    if life == "clatter":
        starts = rng.uniform(0, SECONDS, rng.integers(5, 14))
        clips = (_levelled(examples.clatter(rng)) * rng.lognormal(0, 0.4) for _ in starts)
        return _placed(examples, rng, mixed(zip(starts, clips, strict=True), SECONDS))
    parts = []
    if life != "music":
        parts.append((0, unit(backgrounds.talk(rng, pool, SECONDS))))
    if life != "talk":
        play = (music.recorded, music.band, music.ambient)[rng.choice(3, p=[0.5, 0.35, 0.15])]
        parts.append((0, between(rng, 0.3, 1) * unit(play(rng, pool, SECONDS))))
    return _placed(examples, rng, mixed(parts, SECONDS))


def _placed(examples: Examples, rng: Generator, dry: Floats) -> Floats:
    """Mostly somewhere in a room, and at level 1."""
    if rng.random() < 0.85:
        response = examples.pool.room(rng) if rng.random() < 0.4 else room(rng, 0.15, 1)
        dry = reverberant(dry, response)
    return _levelled(dry)


def _levels(samples: Floats) -> Floats:
    steps = np.pad(samples, (0, -len(samples) % STEP)).reshape(-1, STEP)
    return np.asarray(np.vecdot(steps, steps) / STEP + 1e-20)


def _levelled(samples: Floats) -> Floats:
    levels = _levels(samples)
    return np.asarray(samples / np.sqrt(levels[levels > levels.max() / 100].mean()), np.float32)


def _trimmed(samples: Floats) -> tuple[Floats, int]:
    """From its first loud step, and the steps to its last one."""
    levels = _levels(samples)
    first, last = np.flatnonzero(levels > levels.max() / 50)[[0, -1]].tolist()
    return samples[max(0, first * STEP - 200) :], last + 1 - first


_examples = cache(Examples)
