"""Examples are made once, in shards, so that a run that was stopped goes on where it was."""

import multiprocessing
import pickle
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.random import Generator

from scenekit import replacing
from training.calls.places import beds
from training.calls.scenes import Material
from training.calls.syllables import syllables

SHARD = 100

T = TypeVar("T")


def corpus(
    make: Callable[[Generator, Material], T], count: int, pool: Path, folder: Path, jobs: int
) -> list[T]:
    folder.mkdir(parents=True, exist_ok=True)
    shards = {
        folder / f"{start}-{size}.pickle": size
        for start in range(0, count, SHARD)
        for size in [min(SHARD, count - start)]
    }
    kept = folder.with_name("material.pickle")
    if missing := [(make, pool, kept, *shard) for shard in shards.items() if not shard[0].exists()]:
        _material(pool, kept)  # before the fork, so that all share it
        with multiprocessing.get_context("fork").Pool(jobs) as workers:
            workers.starmap(_render, missing, chunksize=1)
        _material.cache_clear()
    return [example for path in shards for example in pickle.loads(path.read_bytes())]


@cache
def _material(pool: Path, path: Path) -> Any:
    if not path.exists():
        _save(Material(beds(pool), syllables(pool)), path)
    return pickle.loads(path.read_bytes())


def _render(
    make: Callable[[Generator, Material], object], pool: Path, kept: Path, path: Path, size: int
) -> None:
    rng = np.random.default_rng(zlib.crc32(f"{path.parent.name}/{path.name}".encode()))
    _save([make(rng, _material(pool, kept)) for _ in range(size)], path)


def _save(value: object, path: Path) -> None:
    with replacing(path) as file:
        pickle.dump(value, file)
