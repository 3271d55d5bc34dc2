"""From what a source gives to what the pipeline takes: one channel, one rate, finite values."""

from collections.abc import Iterator

import numpy as np
import soxr

from scenekit.arrays import Floats
from scenekit.audio.channels import mixed
from scenekit.audio.source import Source

LOUDEST = 2.0**32  # leaves room for floats on any integer scale, and keeps float32 power finite


def mono(source: Source, sample_rate: int) -> Iterator[Floats]:
    blocks = mixed(map(_finite, source.blocks), source.sample_rate, source.channels)
    if source.sample_rate == sample_rate:
        yield from blocks
        return
    resampler = soxr.ResampleStream(source.sample_rate, sample_rate, 1, dtype="float32")
    for block in blocks:
        yield resampler.resample_chunk(np.ascontiguousarray(block))
    yield resampler.resample_chunk(np.zeros(0, np.float32), last=True)


def _finite(block: Floats) -> Floats:
    if not block.size or -LOUDEST <= block.min() <= block.max() <= LOUDEST:
        return block
    return np.where(abs(block) <= LOUDEST, block, np.float32(0))
