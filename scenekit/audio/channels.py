"""Combining channels, of which one may be dead or wired the wrong way round."""

from collections.abc import Iterable, Iterator

import numpy as np

from scenekit.base.arrays import Floats

CHUNK_SECONDS = 0.05  # chunks are counted from the start, so the cutting of blocks does not matter
MEMORY_CHUNKS = 200  # long, since wiring does not change and a flip alters the background
CLEARLY = 0.3  # the correlation that it takes to turn a channel over, or back


def mixed(blocks: Iterable[Floats], sample_rate: int, channels: int) -> Iterator[Floats]:
    """The mean of the channels, with any that opposes the others turned over."""
    if channels == 1:
        yield from (block[:, 0] for block in blocks)
        return
    length, polarity = round(sample_rate * CHUNK_SECONDS), _Polarity(channels)
    rest: Floats = np.zeros((0, channels), np.float32)
    for block in blocks:
        block = np.concatenate([rest, block])
        whole, rest = np.split(block, [len(block) - len(block) % length])
        yield polarity.mix(whole.reshape(-1, length, channels))
    if len(rest) > 1:
        yield polarity.mix(rest[None])


class _Polarity:
    def __init__(self, channels: int) -> None:
        self._likeness = np.zeros((channels, channels))
        self._signs = np.ones(channels, np.float32)

    def mix(self, chunks: Floats) -> Floats:
        slopes = np.diff(chunks, axis=1)  # without the DC offset and most of the rumble
        products = (slopes.mT @ slopes).astype(np.float64)
        products /= np.trace(products, axis1=1, axis2=2)[:, None, None] + 1e-30
        signs = np.empty((len(chunks), chunks.shape[2], 1), np.float32)
        for product, row in zip(products, signs, strict=True):
            self._likeness += (product - self._likeness) / MEMORY_CHUNKS
            power = self._likeness.diagonal()
            lead = power.argmax()
            agreement = self._likeness[lead] * self._signs * self._signs[lead]
            self._signs[agreement < -CLEARLY * np.sqrt(power * power[lead])] *= -1
            row[:, 0] = self._signs
        return np.asarray((chunks @ (signs / chunks.shape[2])).ravel())
