"""From a take's power to the observations that stand for it."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from scenekit.audio.dsp.activity import CLEAR, background, sounding
from scenekit.base.arrays import Floats, Mask
from scenekit.engine.spectrogram import BANDS
from scenekit.recognisers.home.floor import OPENING_STEPS, SILENCE, unbroken
from scenekit.recognisers.home.lines import lines_of
from scenekit.recognisers.home.network.encoder import encode
from scenekit.recognisers.home.network.features import features
from scenekit.recognisers.networks.layers import Layers, shipped
from scenekit.recognisers.normal.moments import SIZE, moments_over

UNSEEN = 0.003  # of the sound's power: the floor of a take that is all sound
ROOM = 0.5  # of such a take's power: if more never lets up, that is the sound, and not its room
SAME_COLOUR = 0.99  # the likeness of two spectra's amplitudes
MOST_STEPS = 128  # that stand for one take, or for one sound
RUN_STEPS = 8  # are kept or left out together, so that their order survives
PIECE_STEPS = 50  # a background is read in pieces, so that a loud moment hides no quiet ones
SPECTRA_PER_TAKE = 12
DIP = 0.1  # of a stretch's mean power: one that falls below it for a tenth of the time has a pause
LEAD_STEPS = 7  # of a machine alone, at either end of a take, show what set in over it:
SET_IN = 5  # the bands whose power is so many times as high later,
UNMOVED = 2  # while most stay within this factor
LEVEL_DECIBELS = 2.5
RIVALS_PER_TAKE = 4
STEPS_AT_ONCE = 500  # through the encoder, which bounds the memory
SAMPLED_RUNS = 1000  # against which the others are compared


def parted(steps: Floats) -> tuple[Floats, Mask]:
    """The floor under a take's steps (steps, BANDS), or zeros, and which of them hold the sound."""
    floor = background(steps)
    floor = floor * (not _flutters(steps, floor))
    return (None if floor.any() else _set_in(steps)) or (floor, sounding(steps, floor))


def _flutters(steps: Floats, floor: Floats) -> bool:
    """Whether what stands out is a little more of the floor, as a running tap's splashes are."""
    if floor.sum() < steps.sum(axis=1).max() / CLEAR:
        return False
    loud, quiet = np.sqrt(steps[sounding(steps, floor)].mean(axis=0)), np.sqrt(floor)
    return bool(loud @ quiet > SAME_COLOUR * np.linalg.norm(loud) * np.linalg.norm(quiet))


def _set_in(steps: Floats) -> tuple[Floats, Mask] | None:
    """A whine that sets in or stops adds little to a machine's power, but much to some bands'."""
    if len(steps) < 3 * LEAD_STEPS:
        return None
    runs = sliding_window_view(steps, LEAD_STEPS, axis=0).mean(axis=2)
    low, high = np.quantile(runs, [0.1, 0.8], axis=0) + SILENCE
    for lead in (runs[0] + SILENCE, runs[-1] + SILENCE):
        is_own = high > SET_IN * lead
        if is_own.any() and np.median(high / low) < UNMOVED and (lead < SET_IN * low).all():
            rises = (steps[:, is_own] / lead[is_own]).mean(axis=1)
            return lead, rises > SET_IN / 2
    return None


def seen(power: Floats) -> tuple[Floats, Mask]:
    """The features of a take's power (steps, frames, BANDS), and which steps are the sound's.

    A step on either side of the sound is its own too, so that short pauses keep their rhythm.
    """
    steps = power.mean(axis=1)
    floor, loud = parted(steps)
    if not floor.any():
        room = unbroken(steps)
        floor = room * (room.sum() < ROOM * steps.sum(axis=1).mean()) + UNSEEN * steps[loud].mean()
    floors = np.broadcast_to(floor + 1e-20, steps.shape)
    return features(Layers({}), power, floors, floors), np.convolve(loud, [1, 1, 1])[1:-1] > 0


def observed(power: Floats, fine: Floats, *, is_background: bool = False) -> tuple[Floats, Floats]:
    """The observations (any, SIZE) and the lines (any, BINS) of at most MOST_STEPS of a take.

    ``power`` is (steps, frames, BANDS), and ``fine`` is (steps, BINS).
    """
    count = 1 + is_background * (len(power) // PIECE_STEPS)
    pieces = list(map(seen, np.array_split(power, count)))
    rows = np.concatenate([rows[own] for rows, own in pieces])
    parts = zip(np.array_split(fine, count), pieces, strict=True)
    lines = np.concatenate([lines_of(part, own) for part, (_, own) in parts])
    layers, blocks = Layers(shipped()), np.array_split(rows, 1 + len(rows) // STEPS_AT_ONCE)
    steps = np.concatenate([encode(layers, block).observations for block in blocks])
    kept = typical(steps)
    return steps[kept], lines[kept]


def typical(steps: Floats) -> Mask:
    """At most MOST_STEPS of some observations: the runs that leave the least of them unmatched."""
    if len(steps) <= MOST_STEPS:
        return np.ones(len(steps), bool)
    starts = np.arange(0, len(steps), RUN_STEPS)
    means = np.add.reduceat(steps, starts)
    means /= np.linalg.norm(means, axis=1, keepdims=True) + 1e-9
    likeness = means[:: 1 + len(means) // SAMPLED_RUNS] @ means.T
    matched, kept = np.zeros((len(likeness), 1), np.float32), np.zeros(len(means), bool)
    for _ in range(MOST_STEPS // RUN_STEPS):
        best = np.where(kept, -1, np.maximum(likeness - matched, 0).sum(axis=0)).argmax()
        matched, kept[best] = np.maximum(matched, likeness[:, [best]]), True
    return kept.repeat(RUN_STEPS)[: len(steps)]


def lasting_spectra(power: Floats) -> Floats:
    """Mean spectra (any, BANDS), less the floor, of the stretches that ``_pauseless`` gives."""
    steps = power.mean(axis=1)
    floor, loud = parted(steps)
    own = np.maximum(steps - floor, 0)
    spectra = [own[stretch].mean(axis=0) for stretch in _pauseless(own, loud)]
    return np.array([s for s in spectra if s.sum() > floor.sum()], np.float32).reshape(-1, BANDS)


def steady_moments(power: Floats, *, is_example: bool) -> Floats:
    """Moments, each with the share of every band that is the sound's: (any, SIZE + BANDS).

    Those of other takes, and that of an example's bare background, have no share.
    """
    steps = power.mean(axis=1)
    floor, loud = parted(steps)
    rows = [np.zeros((0, SIZE + BANDS), np.float32)]

    def add(stretch: Floats, *, is_own: bool) -> None:
        share = np.maximum(1 - floor / (stretch.mean(axis=(0, 1)) + SILENCE), 0) * is_own
        rows.append(np.hstack([moments_over(stretch[None]), [share * (share > 0.5)]]))

    if is_example:
        for some in _pauseless(np.maximum(steps - floor, 0), loud):
            if np.count_nonzero(loud[some]) > (1 - DIP) * OPENING_STEPS and _is_level(steps[some]):
                add(power[some], is_own=True)
        if floor.any() and np.count_nonzero(~loud) >= LEAD_STEPS:
            add(power[~loud], is_own=False)
    else:
        for stretch in np.array_split(
            power, np.clip(len(power) // OPENING_STEPS, 1, RIVALS_PER_TAKE)
        ):
            add(stretch, is_own=False)
    return np.concatenate(rows, dtype=np.float32)


def _is_level(steps: Floats) -> bool:
    """Whether the second half of a stretch sounds like the first, as that of a chime does not."""
    first, second = (half.mean(axis=0) + SILENCE for half in np.array_split(steps, 2))
    change = np.average(abs(10 * np.log10(second / first)), weights=first + second)
    return bool(change < LEVEL_DECIBELS)


def _pauseless(own: Floats, loud: Mask) -> list[slice]:
    """The stretches in which a sound's own power (steps, BANDS) has no pause."""
    first, last = np.flatnonzero(loud)[[0, -1]].tolist()
    length = min(last + 1 - first, OPENING_STEPS)
    if length < OPENING_STEPS // 2:
        return []
    stride = max(length // 4, (last + 1 - first) // SPECTRA_PER_TAKE)
    levels = sliding_window_view(own[first : last + 1].sum(axis=1), length)[::stride]
    is_full = np.sort(levels)[:, length // 10] > DIP * levels.mean(axis=1)
    return [slice(n, n + length) for n in (first + stride * np.flatnonzero(is_full)).tolist()]
