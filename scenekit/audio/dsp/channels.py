"""Combining channels. A plain mean would cancel some pitches, and let a broken one drown all."""

from collections.abc import Iterable, Iterator

import numpy as np

from scenekit.audio.dsp.frames import hann, spectra
from scenekit.audio.dsp.weighing import Weighing, first_loud
from scenekit.base.arrays import Array, Floats

HOP_SECONDS = 0.016  # hops are counted from the start, so the cutting of blocks does not matter
MENDED_AT_ONCE = 2**15  # samples, so that they stay in the processor's cache
CANCELLED = 0.6  # of the power that unrelated channels would give: a mean with less is mended


def mixed(blocks: Iterable[Floats], sample_rate: int, channels: int) -> Iterator[Floats]:
    """The mean of the channels, with what they cancel put back, and a noisy one turned down."""
    if channels == 1:
        yield from (block[:, 0] for block in blocks)
        return
    mixer = _Mixer(sample_rate, channels)
    yield from map(mixer.push, blocks)
    yield mixer.finish()


class _Mixer:
    """A frame is two hops. So the latest hop waits for what the next frame adds to it."""

    def __init__(self, sample_rate: int, channels: int) -> None:
        from scipy.fft import next_fast_len

        hop = self._hop = next_fast_len(max(1, round(sample_rate * HOP_SECONDS)), real=True)
        self._window = np.sqrt(hann(2 * hop))
        self._weighing = Weighing(hop, channels)
        self._rest: Floats = np.zeros((0, channels), np.float32)
        self._latest: Floats = np.zeros((1, hop, channels), np.float32)
        self._weights: Floats | None = None  # of that hop
        self._waiting: Floats = np.zeros(hop, np.float32)  # its mix so far

    def push(self, block: Floats) -> Floats:
        samples = np.concatenate([self._rest, block]) if len(self._rest) else block
        count = len(samples) // self._hop
        self._rest = samples[count * self._hop :].copy()
        if not count:
            return np.zeros(0, np.float32)
        hops = samples[: count * self._hop].reshape(count, self._hop, -1)
        weights, needs_mending = self._weighing.push(hops)
        mix = np.empty((1 + count, self._hop), np.float32)
        mix[0] = self._waiting
        np.matmul(hops, weights[..., None], out=mix[1:, :, None])

        is_first = self._weights is None
        before = weights[:1] if self._weights is None else self._weights
        changes = np.concatenate([before, weights[:-1]]) - weights
        moved = np.flatnonzero(changes.any(axis=1))
        fading = self._window[self._hop :] ** 2  # or there would be a click
        mix[1 + moved] += (hops[moved] @ changes[moved, :, None])[..., 0] * fading

        [due] = needs_mending.nonzero()
        for some in np.array_split(due, 1 + len(due) * self._hop // MENDED_AT_ONCE):
            if len(some):
                earlier = np.where((some > 0)[:, None, None], hops[some - 1], self._latest)
                frames = np.hstack([earlier, hops[some]]) * weights[some, None]
                lost = self._lost(np.ascontiguousarray(frames.transpose(2, 0, 1)))
                mix[some] += lost[:, : self._hop]
                mix[some + 1] += lost[:, self._hop :]
        self._latest, self._weights, self._waiting = hops[-1:].copy(), weights[-1:], mix[-1].copy()
        return mix[is_first:-1].ravel()

    def finish(self) -> Floats:
        due = len(self._rest) + self._hop * (self._weights is not None)
        return self.push(np.zeros((2 * self._hop, self._rest.shape[1]), np.float32))[:due]

    def _lost(self, frames: Floats) -> Floats:
        """What the sum of frames (channels, any, length) lacks, taken from one loud channel."""
        from scipy.fft import irfft

        each: Array = spectra(frames, self._window)
        power, total = np.square(abs(each)), each.sum(axis=0)
        kept, due = _blurred(np.square(abs(total))), _blurred(power.sum(axis=0))
        lost = np.maximum(1 - kept / (CANCELLED * due + 1e-30), 0)
        loud = len(each) * each[first_loud(power), np.arange(len(total))]
        return np.asarray(irfft(lost * (loud - total), frames.shape[2]) * self._window)


def _blurred(power: Floats) -> Floats:
    """With each bin's neighbours, or noise would often seem cancelled."""
    total = power.copy()
    total[:, 1:] += power[:, :-1]
    total[:, :-1] += power[:, 1:]
    return total
