"""A recording, as the Python API takes one: a path or an array."""

import os
from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from scenekit.audio.places import Place, place_of
from scenekit.audio.source import CHANNELS, Source, block_length
from scenekit.errors import UsageError

Recording: TypeAlias = str | os.PathLike[str] | NDArray[Any]
Recordings: TypeAlias = Recording | Iterable[Recording]


def listed(recordings: Recordings) -> list[Place | NDArray[Any]]:
    several = isinstance(recordings, Iterable) and not isinstance(recordings, str | np.ndarray)
    items: list[Any] = list(recordings) if several else [recordings]  # type: ignore[arg-type]
    for item in items:
        if not isinstance(item, str | os.PathLike | np.ndarray):
            raise UsageError(f"A recording is a path or a NumPy array, not {item!r:.60}.")
    return [item if isinstance(item, np.ndarray) else place_of(item) for item in items]


def from_array(samples: NDArray[Any], sample_rate: float | None) -> Source:
    if sample_rate is None:
        raise UsageError("An array needs its sample rate. Pass sample_rate=16000, for example.")
    sample_rate = round(sample_rate)
    if samples.dtype.kind not in "fiu" or samples.ndim not in (1, 2) or not samples.size:
        raise UsageError(
            f"An array of {samples.dtype} with shape {samples.shape} is not audio. Pass real "
            "numbers with shape (samples,) or (samples, channels)."
        )
    samples = samples.reshape(len(samples), -1)
    if len(samples) in CHANNELS and samples.shape[1] not in CHANNELS:  # as librosa has it
        samples = samples.T
    scale = 1.0 if samples.dtype.kind == "f" else 2.0 ** (1 - 8 * min(samples.itemsize, 4))
    if samples.dtype == np.int64:  # what arithmetic on 16-bit samples leaves
        scale = 2.0**-15
    length = block_length(sample_rate, samples.shape[1])
    starts = range(0, len(samples), length)
    return Source(
        name="the recording",
        sample_rate=sample_rate,
        channels=samples.shape[1],
        blocks=((samples[i : i + length] * scale).astype(np.float32) for i in starts),
        seconds=len(samples) / sample_rate,
    )
