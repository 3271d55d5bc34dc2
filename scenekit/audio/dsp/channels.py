"""Combining channels. A plain mean would cancel some pitches, and let a broken one drown all."""

from collections.abc import Iterable, Iterator

import numpy as np

from scenekit.audio.dsp.frames import frames_of, hann, spectra
from scenekit.base.arrays import Array, Floats

HOP_SECONDS = 0.016  # frames are counted from the start, so the cutting of blocks does not matter
SAMPLES_AT_ONCE = 2**15  # so that they stay in the processor's cache
CANCELLED = 0.6  # of the power that unrelated channels would give: a mean with less is mended
MEMORY_FRAMES = 1900  # half a minute, whose quietest frame shows a channel's noise
RUMBLE_BINS = 5  # which are no part of that noise
NOISIER_DECIBELS = 10  # than another, from which a channel is turned down
DEAD_DECIBELS = (-72, -62)  # of full scale: a quieter channel has no microphone, and a louder has


def mixed(blocks: Iterable[Floats], sample_rate: int, channels: int) -> Iterator[Floats]:
    """The mean of the channels, with what they cancel put back, and a noisy one turned down."""
    if channels == 1:
        yield from (block[:, 0] for block in blocks)
        return
    mixer = _Mixer(sample_rate, channels)
    for block in blocks:
        parts = np.array_split(block, 1 + len(block) // SAMPLES_AT_ONCE)
        yield np.concatenate([mixer.push(part) for part in parts])
    yield mixer.finish()


class _Mixer:
    def __init__(self, sample_rate: int, channels: int) -> None:
        from scipy.fft import next_fast_len

        hop = self._hop = next_fast_len(max(1, round(sample_rate * HOP_SECONDS)), real=True)
        self._window = np.sqrt(hann(2 * hop))
        self._rest: Floats = np.zeros((channels, hop), np.float32)
        self._tail: Floats = np.zeros((1, hop), np.float32)
        self._levels: Floats = np.full((channels, MEMORY_FRAMES - 1), np.inf)
        self._lead_in = hop

    def push(self, block: Floats) -> Floats:
        from scipy.fft import irfft

        hop, samples = self._hop, np.hstack([self._rest, block.T], dtype=np.float32)
        count = samples.shape[1] // hop - 1
        self._rest = samples[:, count * hop :]
        if not count:
            return np.zeros(0, np.float32)
        each = spectra(frames_of(samples, 2 * hop, hop), self._window)
        mix = irfft(self._mended(each)) * self._window
        tails = np.vstack([self._tail, mix[:, hop:]])
        lead_in, self._lead_in, self._tail = self._lead_in, 0, tails[-1:]
        return np.asarray((mix[:, :hop] + tails[:-1]).ravel()[lead_in:], np.float32)

    def finish(self) -> Floats:
        channels, waiting = self._rest.shape
        due = waiting - self._lead_in
        return self.push(np.zeros((2 * self._hop, channels), np.float32))[:due]

    def _mended(self, each: Array) -> Floats:
        """One spectrum for each frame, from those of the channels (channels, frames, bins)."""
        power = np.square(abs(each))
        levels = power[..., RUMBLE_BINS:].sum(axis=2, dtype=float) / self._hop**2
        gains = self._gains(levels)
        if (gains < 1).any():
            each, power, levels = (
                each * gains[..., None],
                power * gains[..., None] ** 2,
                levels * gains**2,
            )
        mean = each.mean(axis=0)
        kept, due = _blurred(np.square(abs(mean))), _blurred(power.sum(axis=0))
        lost = np.maximum(1 - kept / (due * (CANCELLED / len(each) ** 2) + 1e-30), 0)
        first_loud = (4 * levels >= levels.max(axis=0)).argmax(axis=0)
        return np.asarray(mean + lost * (each[first_loud, np.arange(len(mean))] - mean))

    def _gains(self, levels: Floats) -> Floats:
        """(channels, frames). A noisy channel is brought down to the quietest that is alive."""
        from scipy.ndimage import minimum_filter1d

        decibels = np.where(levels > 1e-14, 10 * np.log10(levels + 1e-30), np.inf)
        known = np.hstack([self._levels, decibels])
        self._levels = known[:, levels.shape[1] :]
        noise = minimum_filter1d(known, MEMORY_FRAMES, origin=(MEMORY_FRAMES - 1) // 2)
        noise = np.nan_to_num(noise[:, -levels.shape[1] :], posinf=-200)
        above = noise[:, None] - noise
        cuts = np.minimum(above, 2 * (above - NOISIER_DECIBELS)).clip(0)
        cuts *= np.interp(noise, DEAD_DECIBELS, (0, 1))
        return np.asarray(10 ** (cuts.max(axis=1) / -20), np.float32)


def _blurred(power: Floats) -> Floats:
    """With each bin's neighbours, or noise would often seem cancelled."""
    total = power.copy()
    total[:, 1:] += power[:, :-1]
    total[:, :-1] += power[:, 1:]
    return total
