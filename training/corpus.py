"""Every sound that training hears, rendered once as band power and kept on disk."""

import pickle
import zlib
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

import numpy as np
from numpy.random import Generator

from scenekit import replacing
from scenekit.base.arrays import Floats
from scenekit.engine.spectrogram import Bands
from scenekit.engine.timing import FRAME_SECONDS, STEP_FRAMES
from scenekit.recognisers.home.lines import fine_power
from scenekit_frontends.mel import Mel
from training.packing import Packed, packed
from training.sounds import backgrounds, devices, music, objects, voices
from training.sounds.pool import Pool, played
from training.sounds.rooms import reverberant, room
from training.sounds.signals import (
    LONGEST_SECONDS,
    RATE,
    Traits,
    between,
    colour,
    faded,
    filtered,
    mixed,
    noise,
    unit,
)

TAKES = 6  # of each source
TRACK_SECONDS = 20
SHARD = 50  # sources or tracks in a file

# How many of each kind a whole corpus has.
SOURCES = {
    "objects": 2000, "nature": 1300, "things": 500, "drums": 200, "notes": 100, "places": 100,
    "wild": 250, "family": 650, "person": 900, "anyone": 150, "creature": 450, "word": 400,
    "talker": 50, "voice": 1100, "gasp": 300, "whistle": 250, "struck": 350, "rubbed": 300,
    "shaken": 250, "poured": 100, "motor": 450, "siren": 150, "device": 900, "beeper": 750,
    "jingle": 450, "ringers": 50, "pair": 550, "habit": 500,
}  # fmt: skip
FAMILIES = ("family", "anyone", "talker", "ringers")  # whose every take is of another member
DEVICES = ("device", "beeper", "jingle")
TRACKS = {
    "talk": 400, "recorded": 250, "band": 300, "ambient": 300, "bustle": 150, "place": 100,
    "outdoors": 50, "steady": 200,
}  # fmt: skip


@dataclass(frozen=True)
class Clip:
    power: Floats  # (frames, bands), at level 1 where it sounds
    fine: Packed  # (steps, bins)
    frames: int  # for which it sounds. Its echo follows.


@dataclass(frozen=True)
class Source:
    kind: str
    takes: list[Clip]
    looseness: float
    rivals: tuple["Source", ...] = ()  # much like it, and yet other sounds


@dataclass(frozen=True)
class Track:
    power: Floats  # (steps, frames, bands), at level 1
    fine: Packed  # (steps, bins)
    sounding: Floats  # (steps,)


@dataclass(frozen=True)
class Corpus:
    sources: dict[str, list[Source]]
    tracks: dict[str, list[Track]]


def corpus(pool: Path, folder: Path, share: float = 1, jobs: int = 1) -> Corpus:
    """A ``share`` of the whole. What ``folder`` lacks of it is rendered first."""
    folder.mkdir(parents=True, exist_ok=True)
    shards = [
        (
            kind,
            folder / f"{kind}-{start}-{min(SHARD, wanted - start)}.pickle",
            min(SHARD, wanted - start),
        )
        for kind, count in (SOURCES | TRACKS).items()
        for wanted in [max(1, round(count * share))]
        for start in range(0, wanted, SHARD)
    ]
    if missing := [shard for shard in shards if not shard[1].exists()]:
        with ProcessPoolExecutor(jobs) as workers:
            list(workers.map(partial(_render, pool), *zip(*missing, strict=True)))
    whole = Corpus({kind: [] for kind in SOURCES}, {kind: [] for kind in TRACKS})
    for kind, path, _ in shards:
        (whole.sources if kind in SOURCES else whole.tracks)[kind] += pickle.loads(
            path.read_bytes()
        )
    return whole


@cache
def bands(sample_rate: int = RATE) -> Bands:
    return Bands.designed(Mel(), sample_rate)


def _render(pool: Path, kind: str, path: Path, count: int) -> None:
    rng, recordings = np.random.default_rng(zlib.crc32(path.name.encode())), Pool(pool)
    made = [(_source if kind in SOURCES else _track)(rng, recordings, kind) for _ in range(count)]
    with replacing(path) as file:
        pickle.dump(made, file)


def _source(rng: Generator, pool: Pool, kind: str) -> Source:
    seed = int(rng.integers(2**62))
    if kind in DEVICES:
        return _device(rng, pool, kind, seed)
    if kind == "habit":
        return _habit(rng, pool, seed)
    # One in four is a family: the same kind of thing, from different animals or objects.
    looseness = rng.uniform(1.6, 2.6) if rng.random() < 0.25 else rng.uniform(0.4, 1.5)
    looseness = (
        2.0 if kind in FAMILIES else {"word": min(looseness, 1), "notes": 0.05}.get(kind, looseness)
    )
    return Source(kind, _takes(rng, pool, _maker(pool, kind), seed, looseness, TAKES), looseness)


def _device(rng: Generator, pool: Pool, kind: str, seed: int) -> Source:
    """With rivals of the same make, at a near pitch or, for a beeper, an octave or rhythm off.

    One in five drifts in pitch, as with the warmth or its battery.
    """
    drift = between(rng, 0.001, 0.008) * (rng.random() < 0.2)

    def takes(pitch: float, pace: float, count: int) -> list[Clip]:
        def make(traits: Traits) -> Floats:
            tuning = pitch * rng.lognormal(0, drift)
            if kind == "jingle":
                return played(pool.jingle(traits), tuning)
            return (devices.beeper if kind == "beeper" else devices.device)(traits, tuning, pace)

        return _takes(rng, pool, make, seed, 0, count)

    higher, lower = between(rng, 1.035, 1.22), 1 / between(rng, 1.035, 1.22)
    changes = [(rng.choice([higher, lower]), 1.0)]
    if kind == "beeper":
        quicker, slower = between(rng, 2.2, 3.5), 1 / between(rng, 2.2, 8)
        octave = rng.choice([0.5, 2])
        changes = [
            (higher, 1),
            (lower, 1),
            (octave, 1),
            (1, quicker),
            (1, slower),
            (higher, slower),
        ]
    rivals = tuple(Source(kind, takes(*change, 3), 0) for change in changes)
    return Source(kind, takes(1, 1, 4), 0, rivals)


def _habit(rng: Generator, pool: Pool, seed: int) -> Source:
    """One thing that is done again and again in one spot, and others that are done there too."""
    kind = rng.choice(["struck", "struck", "things", "objects", "objects", "drums", "rubbed"])
    response, wall = _room(rng, pool), colour(Traits(seed + 2, rng, 0))
    looseness, longest = rng.uniform(0.15, 0.4), round(between(rng, 0.15, 4) * RATE)

    def takes(seed: int, looseness: float, count: int) -> list[Clip]:
        made = (_maker(pool, kind)(Traits(seed, rng, looseness))[:longest] for _ in range(count))
        return [_clip(rng, filtered(faded(dry, 1e-4, 0.05), wall), response) for dry in made]

    others = (Source("habit", takes(seed + n, looseness, 3), looseness) for n in (3, 4))
    return Source("habit", takes(seed, looseness, TAKES + 1), looseness, tuple(others))


def _room(rng: Generator, pool: Pool, longest: float = 1.5) -> Floats:
    return pool.room(rng) if rng.random() < 0.5 else room(rng, 0.12, longest)


def _maker(pool: Pool, kind: str) -> Callable[[Traits], Floats]:
    def pair(traits: Traits) -> Floats:
        """Two sounds that belong together, such as a creak and a slam."""
        kinds = traits.own.choice(["nature", "things", "objects", "voice", "struck", "rubbed"], 2)
        first, second = (unit(_maker(pool, kind)(traits.part()())) for kind in kinds)
        delay, gain = traits.scale(0.05, 1.2, 0.4), traits.scale(0.3, 2, 0.5)
        parts = [(0.0, first), (delay, gain * second)]
        if traits.rng.random() < 0.3:  # not every take catches both
            del parts[traits.rng.integers(2)]
        return mixed([(min(start, 2), samples) for start, samples in parts], LONGEST_SECONDS)

    makers: dict[str, Callable[[Traits], Floats]] = {
        "creature": pool.creature, "word": pool.word, "talker": pool.anyone_talking,
        "family": pool.family, "ringers": devices.any_ringer, "gasp": voices.gasp,
        "voice": voices.voice, "whistle": voices.whistle, "struck": objects.struck,
        "rubbed": objects.rubbed, "shaken": objects.shaken, "poured": objects.poured,
        "motor": objects.motor, "siren": devices.siren, "pair": pair, "person": pool.person,
        "anyone": pool.anyone,
    }  # fmt: skip
    return makers.get(kind, partial(pool.effect, kind=kind))


def _takes(
    rng: Generator,
    pool: Pool,
    make: Callable[[Traits], Floats],
    seed: int,
    looseness: float,
    count: int,
) -> list[Clip]:
    own = np.random.default_rng(seed + 1)
    home, hiss = _room(own, pool, 0.9), between(own, 0.02, 0.25) * (own.random() < 0.25)
    has_home = own.random() < 0.4 and looseness < 1.5
    takes = []
    for _ in range(count):
        samples = unit(make(Traits(seed, rng, looseness)))
        if has_home:  # it was recorded in a room, which is now part of it
            samples = reverberant(samples, home)[: round(LONGEST_SECONDS * RATE)]
        if hiss and looseness > 0.2:
            samples = unit(samples) + hiss * filtered(
                noise(rng, len(samples)), colour(Traits(seed, rng, looseness))
            )
        takes.append(_clip(rng, samples, _room(rng, pool) if rng.random() < 0.55 else None))
    return takes


def _clip(rng: Generator, dry: Floats, response: Floats | None) -> Clip:
    hop, margin = bands().hop, 2
    slopes = np.pad(dry[1:] - 0.9 * dry[:-1], (0, hop - (len(dry) - 1) % hop))
    levels = np.convolve(np.square(slopes).reshape(-1, hop).sum(axis=1), np.ones(2))[:-1]
    first, last = np.flatnonzero(levels >= levels.max() / 100)[[0, -1]].tolist()
    dry = dry[first * hop : (last + 6) * hop]
    wet = dry if response is None else reverberant(dry, response)
    power = bands().power(np.pad(wet, (margin * hop, 4 * hop)).astype(np.float32))
    lead = int(rng.integers(STEP_FRAMES * hop))  # a sound may begin anywhere in a step
    fine = fine_power(np.pad(wet, (lead, 12 * hop)).astype(np.float32), RATE)
    levels = power.mean(axis=1)
    end = np.flatnonzero(levels >= levels.max() / 1e4)[-1] + 1
    level = levels[levels >= levels.max() / 100].mean() + 1e-20
    codes = packed(fine[: 1 + end // STEP_FRAMES] / level)
    return Clip(power[:end] / level + 1e-9, codes, min(end, last - first + 1))


def _track(rng: Generator, pool: Pool, kind: str) -> Track:
    home = music if kind in ("recorded", "band", "ambient") else backgrounds
    dry = unit(getattr(home, kind)(rng, pool, TRACK_SECONDS))
    is_indoors = kind not in ("place", "outdoors", "steady", "bustle") and rng.random() < 0.7
    wet = reverberant(dry, _room(rng, pool, 1))[: len(dry)] if is_indoors else dry
    steps = round(TRACK_SECONDS / FRAME_SECONDS) // STEP_FRAMES - 2
    power = bands().power(wet.astype(np.float32))[: steps * STEP_FRAMES]
    power = power.reshape(steps, STEP_FRAMES, -1)
    levels = power.mean(axis=(1, 2))
    sounding = dry[: steps * STEP_FRAMES * bands().hop].reshape(steps, -1).any(axis=1)
    level = levels[levels >= levels.max() / 100].mean()
    fine = packed(fine_power(wet.astype(np.float32), RATE)[:steps] / level)
    return Track(power / level + 1e-9, fine, np.asarray(sounding, np.float32))
