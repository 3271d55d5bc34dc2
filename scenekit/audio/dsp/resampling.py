"""From what a source gives to what the pipeline takes: one channel, one rate, finite values."""

from collections.abc import Iterator

import numpy as np
import soxr

from scenekit.audio.dsp.channels import mixed
from scenekit.audio.source import Source
from scenekit.base.arrays import Floats

LOUDEST = 2.0**32  # leaves room for floats on any integer scale, and keeps float32 power finite


class Resampler:
    def __init__(self, given: float, wanted: float) -> None:
        self._stream = given != wanted and soxr.ResampleStream(given, wanted, 1, dtype="float32")

    def push(self, samples: Floats, *, last: bool = False) -> Floats:
        if not self._stream:
            return samples
        return np.asarray(
            self._stream.resample_chunk(np.ascontiguousarray(samples, np.float32), last)
        )


def mono(source: Source, sample_rate: int | None = None) -> Iterator[Floats]:
    """At the source's own rate, unless another is given."""
    blocks = mixed(map(_finite, source.blocks), source.sample_rate, source.channels)
    if sample_rate in (None, source.sample_rate):
        yield from blocks
    elif sample_rate:
        resampler = Resampler(source.sample_rate, sample_rate)
        yield from map(resampler.push, blocks)
        yield resampler.push(np.zeros(0, np.float32), last=True)


def _finite(block: Floats) -> Floats:
    if not block.size or -LOUDEST <= block.min() <= block.max() <= LOUDEST:
        return block
    return np.where(abs(block) <= LOUDEST, block, np.float32(0))
