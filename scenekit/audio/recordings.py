"""A recording, as the Python API takes one: a path, or anything that holds samples."""

import os
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain
from numbers import Number
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from scenekit.audio.places import Place, place_of
from scenekit.audio.source import CHANNELS, Source, block_length
from scenekit.base.arrays import Floats
from scenekit.errors import UsageError, cause, warn

EXPECTED = "A recording is a path, or an array of samples with sample_rate="


class Clip(NamedTuple):
    """Samples that were given in place of a file."""

    name: str | None  # which tells it from the others that came with it
    samples: NDArray[Any]

    def __str__(self) -> str:
        return self.name or "the recording"


Recording: TypeAlias = str | os.PathLike[str] | ArrayLike | Clip
Recordings: TypeAlias = Recording | Iterable[Recording] | Mapping[Any, ArrayLike]


def listed(recordings: Recordings) -> list[Place | Clip]:
    """An array in a list is named by its place there, and one in a mapping by its key."""
    if isinstance(recordings, Mapping):
        return [_item(given, str(name)) for name, given in recordings.items()]
    if not _are_several(recordings):
        return [_item(recordings, None)]
    items = list(recordings)  # type: ignore[arg-type]
    if items and all(isinstance(item, Number) for item in items):
        return [_item(items, None)]
    return [_item(given, f"array {place}") for place, given in enumerate(items)]


def only_one(recording: Recording) -> Place | Clip:
    if len(items := listed(recording)) != 1:
        raise UsageError(f"{len(items)} recordings were given where one is expected. Choose one.")
    return items[0]


def files_among(recordings: Recordings) -> list[Place]:
    """For a table, whose rows say which file they are of."""
    places = listed(recordings)
    if any(isinstance(place, Clip) for place in places):
        raise UsageError("A table's recordings must be files. Save the arrays, and give the paths.")
    return [place for place in places if not isinstance(place, Clip)]


def _are_several(given: object) -> bool:
    if isinstance(given, str | bytes | bytearray | Clip) or not isinstance(given, Iterable):
        return False
    if not hasattr(given, "__array__"):
        return True
    kind = getattr(getattr(given, "dtype", None), "kind", "f")
    return kind in "OUT" and getattr(given, "ndim", 0) == 1  # a column of paths, or of arrays


def _item(given: object, name: str | None) -> Place | Clip:
    if isinstance(given, Clip):
        return given
    if isinstance(given, str | os.PathLike):
        return place_of(str(given) if isinstance(given, str) else given)
    return Clip(name, as_array(given))


def as_array(given: Any) -> NDArray[Any]:
    """From a list, a pandas Series, a tensor on any device, or the like."""
    if not (hasattr(given, "__array__") or isinstance(given, list | tuple)) or np.isscalar(given):
        raise UsageError(f"{EXPECTED}, not {given!r:.60}.")
    try:
        if hasattr(given, "detach"):  # PyTorch
            given = given.detach().cpu()
            given = given.float() if given.is_floating_point() else given
        samples = np.asarray(given)
    except (TypeError, ValueError, RuntimeError) as error:
        raise UsageError(f"{EXPECTED}. This one is no array ({cause(error):.100}).") from error
    if samples.dtype.kind not in "fiu" or samples.ndim not in (1, 2):
        raise UsageError(
            f"An array of {samples.dtype} with shape {samples.shape} is not audio. Pass real "
            "numbers with shape (samples,) or (samples, channels), or a list of such arrays."
        )
    return samples


def from_clip(clip: Clip, sample_rate: float | None, *, is_mixed: bool = True) -> Source:
    rate, shape = _checked_rate(sample_rate), clip.samples.shape
    if not clip.samples.size:
        raise UsageError(f"An array with shape {shape} is not audio. Pass some samples.")
    samples = _by_channel(clip.samples)
    if is_mixed and samples.shape[1] > 2 and samples.shape != shape:
        warn(
            f"An array with shape {shape} is taken as one recording with {shape[0]} channels, "
            "which are mixed. If it is a batch of clips, pass list(batch). If not, pass it with "
            "the channels last."
        )
    return Source(
        name=str(clip),
        sample_rate=rate,
        channels=samples.shape[1],
        blocks=_blocks(samples, rate),
        seconds=len(samples) / rate,
    )


def from_blocks(blocks: Iterable[object], sample_rate: float | None) -> Source:
    """One recording, of which each array is the next part. This waits for the first."""
    rate = _checked_rate(sample_rate)
    parts = (_by_channel(part) for part in map(as_array, blocks) if part.size)
    first = next(parts, np.zeros((0, 1), np.float32))

    def checked() -> Iterator[Floats]:
        for part in chain([first], parts):
            if part.shape[1] != first.shape[1]:
                raise UsageError(
                    f"A block has {part.shape[1]} channels, and the first had {first.shape[1]}. "
                    "Give each the shape (samples, channels)."
                )
            yield from _blocks(part, rate)

    return Source(name="the samples", sample_rate=rate, channels=first.shape[1], blocks=checked())


def _checked_rate(sample_rate: float | None) -> int:
    if sample_rate is None:
        raise UsageError("An array needs its sample rate. Pass sample_rate=16000, for example.")
    return round(sample_rate)


def _by_channel(samples: NDArray[Any]) -> NDArray[Any]:
    """(samples, channels). librosa and PyTorch have the channels first."""
    samples = samples.reshape(len(samples), -1)
    if samples.shape[1] in CHANNELS:
        return samples
    if len(samples) in CHANNELS:
        return samples.T
    raise UsageError(
        f"An array with shape {samples.shape} has over {CHANNELS[-1]} channels. If it is a batch "
        "of clips, pass list(batch)."
    )


def _blocks(samples: NDArray[Any], sample_rate: int) -> Iterator[Floats]:
    scale = 1.0 if samples.dtype.kind == "f" else 2.0 ** (1 - 8 * min(samples.itemsize, 4))
    if samples.dtype == np.int64:  # what arithmetic on 16-bit samples leaves
        scale = 2.0**-15
    length = block_length(sample_rate, samples.shape[1])
    for start in range(0, len(samples), length):
        yield (samples[start : start + length] * scale).astype(np.float32)
