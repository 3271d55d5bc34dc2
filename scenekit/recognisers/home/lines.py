"""Fine spectral lines: a bell's partials are a few hertz wide, so a voice covers few at once.

Each step is one frame here, whatever the front end, with bins 7 Hz apart.
"""

import numpy as np

from scenekit.audio.dsp.activity import emphasis
from scenekit.audio.dsp.frames import frames_of, hann, power_spectra
from scenekit.base.arrays import Floats, Indexes, Mask
from scenekit.engine.timing import FRAME_SECONDS, FRAME_SPAN_SECONDS, STEP_FRAMES

BINS = 1152  # up to 8 kHz
HERTZ = np.arange(BINS) / ((STEP_FRAMES - 1) * FRAME_SECONDS + FRAME_SPAN_SECONDS)
BLOCK = 16  # bins that share one level of their surroundings
SIDE_BLOCKS = 4  # that make the surroundings on one side, with the block itself
DEPTH = 1e-6  # of a step's mean power, under which all is alike
STEEPEST = 2  # that a block counts as under the one below it, where a band ends within it
HEIGHTS = (-1, 4)  # in natural logarithms. Being clipped, no one line can make a match.
LEAST_HEIGHT = 1.5  # of a take's line, which noise seldom reaches
CLEARANCE = 6  # times the power that a line's bin has where the take is quiet
LEAST_STEPS = 4  # of a take that have a line in one bin; a voice seldom holds its pitch so well
STEPS_AT_ONCE = 48  # so that they stay in the processor's cache

_EMPHASIS = emphasis(HERTZ)
_MEANS = np.full(BLOCK, 1 / BLOCK, np.float32)
_ABOVE = np.tri(BINS // BLOCK) - np.tri(BINS // BLOCK, k=-SIDE_BLOCKS)
_SIDES = np.stack([side / side.sum(axis=0) for side in (_ABOVE, _ABOVE.T)], dtype=np.float32)


def fine_power(samples: Floats, rate: int, steps: Indexes | None = None) -> Floats:
    """Emphasised power (steps, BINS) of some steps, or of all. Past the samples' end it is 0."""
    hop = round(rate * FRAME_SECONDS)
    window = hann((STEP_FRAMES - 1) * hop + round(rate * FRAME_SPAN_SECONDS))
    frames = frames_of(samples, len(window), STEP_FRAMES * hop)
    steps = np.arange(len(frames)) if steps is None else steps
    power = np.zeros((len(steps), BINS), np.float32)
    filled = steps[steps < len(frames)]
    for first in range(0, len(filled), STEPS_AT_ONCE):
        some = filled[first : first + STEPS_AT_ONCE]
        _smooth(power_spectra(frames[some], window), power[first : first + len(some)])
    return power


def _smooth(spectra: Floats, power: Floats) -> None:
    if spectra.shape[1] < BINS + 1:
        spectra = np.pad(spectra, ((0, 0), (0, BINS + 1 - spectra.shape[1])))
    # With half of each neighbour, which steadies noise and spares a pitch that has drifted.
    np.add(spectra[:, : BINS - 1], spectra[:, 2 : BINS + 1], out=power[:, 1:])
    power *= 0.5
    power += spectra[:, :BINS]
    power *= _EMPHASIS


def heights_of(power: Floats) -> Floats:
    """Each bin's log power (steps, BINS) above that of its surroundings, which no gain changes.

    The louder side counts, or the edge of a telephone's band would be a line.
    """
    levels = power + (DEPTH * power.mean(axis=1, keepdims=True) + 1e-30)
    blocks = np.log(levels, out=levels).reshape(len(power), BINS // BLOCK, BLOCK)
    means = (blocks.reshape(-1, BLOCK) @ _MEANS).reshape(blocks.shape[:2])
    means[:, 1:] = np.maximum(means[:, 1:], means[:, :-1] - STEEPEST)
    levels -= (means @ _SIDES).max(axis=0).repeat(BLOCK, axis=1)
    return np.asarray(levels.clip(*HEIGHTS, out=levels))


def lines_of(power: Floats, own: Mask) -> Floats:
    """The lines (own steps, BINS) of the sound in a take's fine power, and zeros between them.

    A line lasts for two steps, and is not there in the steps that are not the sound's ``own``.
    """
    lines = np.maximum(heights_of(power) - LEAST_HEIGHT, 0)
    if not own.all():
        lines *= power > CLEARANCE * np.median(power[~own], axis=0)
    around = np.pad(lines, ((1, 1), (0, 0)))
    lines = np.minimum(lines, np.maximum(around[:-2], around[2:]))[own]
    return np.asarray(lines * (np.count_nonzero(lines, axis=0) >= LEAST_STEPS))


def sparse(lines: Floats) -> Floats:
    """A row for each line of (steps, BINS), with its step, bin and height. Few bins have one."""
    places = np.flatnonzero(lines > 0)
    return np.asarray(np.c_[*np.divmod(places, BINS), lines.flat[places]], np.float16)


def dense(rows: Floats, steps: int) -> Floats:
    lines = np.zeros((steps, BINS), np.float32)
    lines[*rows[:, :2].T.astype(int)] = rows[:, 2]
    return lines


class FineSpectrogram:
    """Samples wait here until the other stages have come as far."""

    def __init__(self, rate: int, earlier_steps: int) -> None:
        self._rate, self._earlier_steps = rate, earlier_steps
        self._hop = STEP_FRAMES * round(rate * FRAME_SECONDS)
        self._samples: Floats = np.zeros(earlier_steps * self._hop, np.float32)

    def push(self, samples: Floats, is_wanted: Mask) -> Floats:
        """The power (any, BINS) of those that are wanted, of the earlier steps and the next."""
        samples = np.concatenate([self._samples, samples])
        self._samples = samples[(len(is_wanted) - self._earlier_steps) * self._hop :]
        if not is_wanted.any():
            return np.zeros((0, BINS), np.float32)
        return fine_power(samples, self._rate, np.flatnonzero(is_wanted))
