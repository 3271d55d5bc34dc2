"""Which way to combine channels. That changes slowly, so it is judged from a sample of the audio.

The loudest hop of each slot is examined. By what those have shown in the last half minute:

    nothing was cancelled                the mean will do
    all channels held the same sounds    one of them will do
    neither                              each frame of the mean is mended, which is slow
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from scenekit.audio.dsp.frames import hann, spectra
from scenekit.base.arrays import Floats, Indexes, Mask

SLOT_HOPS = 8
MEMORY_SLOTS = 240
OPENING_SLOTS = 8  # are mended in any case, since nothing is known yet
GROUP_BINS = 12  # are judged together, or noise would often seem cancelled
CANCELLED = 0.2  # of the power that unrelated channels would give
ALIKE = 8  # the ratio of two channels' powers, up to which they hold the same sound
RUMBLE_BINS = 3  # which are no part of a channel's noise
NOISIER_DECIBELS = 10  # than another, from which a channel is turned down
DEAD_DECIBELS = (-72, -62)  # of full scale: a quieter channel has no microphone, and a louder has


class Weighing:
    def __init__(self, hop: int, channels: int) -> None:
        self._window = hann(hop)
        self._slot: Floats | None = None  # the hops of one that has begun
        self._levels: Floats = np.full((channels, MEMORY_SLOTS - 1), np.inf)
        self._slots = 0
        self._until = np.full((2, 1), OPENING_SLOTS)  # the slots at which the two signs lapse
        self._weights: Floats = np.zeros((0, channels), np.float32)  # of the slot that has begun
        self._needs_mending: Mask = np.zeros(0, bool)

    def push(self, hops: Floats) -> tuple[Floats, Mask]:
        """For hops (any, length, channels): their weights (any, channels), and which to mend.

        A slot is judged by the one before it, so that nothing waits.
        """
        if self._slot is None:
            self._judge(hops[:1])
            self._slot = hops[:0]
        begun = len(self._slot)
        slots = (begun + np.arange(len(hops))) // SLOT_HOPS
        energies = np.concatenate([_energies(self._slot), _energies(hops)])
        whole = len(energies) // SLOT_HOPS * SLOT_HOPS
        if whole:
            loudest = energies[:whole].reshape(-1, SLOT_HOPS).argmax(axis=1)
            places = np.arange(0, whole, SLOT_HOPS) + loudest - begun
            sample = hops[places.clip(0)]
            sample[0] = self._slot[places[0]] if places[0] < 0 else sample[0]
            self._judge(sample)
        self._slot = hops[whole - begun :].copy() if whole else np.concatenate([self._slot, hops])
        weights, self._weights = self._weights, self._weights[-1:]
        needs_mending, self._needs_mending = self._needs_mending, self._needs_mending[-1:]
        return weights[slots], needs_mending[slots]

    def _judge(self, hops: Floats) -> None:
        each = spectra(np.ascontiguousarray(hops.transpose(2, 0, 1)), self._window)
        power = np.square(abs(each))
        levels = power[..., RUMBLE_BINS:].sum(axis=2, dtype=float) * (8 / 3) / hops.shape[1] ** 2
        gains = self._gains(levels)[..., None]
        groups = np.arange(0, max(1, power.shape[2] - GROUP_BINS + 1), GROUP_BINS)
        own = np.add.reduceat(power, groups, axis=2) * gains**2
        kept = np.add.reduceat(np.square(abs((each * gains).sum(axis=0))), groups, axis=1)
        is_heard = own.sum(axis=0) > 1e-5 * own.max(axis=(0, 2))[:, None]  # no mere rounding
        signs = kept < CANCELLED * own.sum(axis=0), own.max(axis=0) > ALIKE * own[0]
        slots = self._slots + np.arange(len(hops))
        lapses = (signs & is_heard).any(axis=2) * (slots + MEMORY_SLOTS)
        until = np.maximum.accumulate(np.hstack([self._until, lapses]), axis=1)
        self._until, self._slots = until[:, -1:], self._slots + len(hops)
        cancels, differs = until[:, 1:] > slots
        weights = gains[..., 0].T / len(gains)
        weights[cancels & ~differs] *= len(gains) * (np.arange(len(gains)) == 0)
        self._weights = np.concatenate([self._weights, weights])
        self._needs_mending = np.concatenate([self._needs_mending, cancels & differs])

    def _gains(self, levels: Floats) -> Floats:
        """(channels, slots). A noisy channel is brought down to the quietest that is alive."""
        decibels = np.where(levels > 1e-14, 10 * np.log10(levels + 1e-30), np.inf)
        known = np.hstack([self._levels, decibels])
        self._levels = known[:, levels.shape[1] :]
        noise = sliding_window_view(known, MEMORY_SLOTS, axis=1).min(axis=2)
        noise = np.nan_to_num(noise, posinf=-200)
        above = noise[:, None] - noise
        cuts = np.minimum(above, 2 * (above - NOISIER_DECIBELS)).clip(0)
        cuts *= np.interp(noise, DEAD_DECIBELS, (0, 1))
        return np.asarray(10 ** (cuts.max(axis=1) / -20), np.float32)


def first_loud(power: Floats) -> Indexes:
    """For each frame of power (channels, frames, bins): the first channel that is not faint."""
    levels = power[..., 2 * RUMBLE_BINS :].sum(axis=2)
    return np.asarray((4 * levels >= levels.max(axis=0)).argmax(axis=0))


def _energies(hops: Floats) -> Floats:
    rows = hops.reshape(len(hops), hops.shape[1] * hops.shape[2])
    return np.asarray(np.vecdot(rows, rows))
