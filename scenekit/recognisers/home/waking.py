"""Whether anything has risen above the background. While nothing has, the network sleeps.

It then hears the audio with its quiet stretches cut out. Those change nothing that it remembers.
"""

from typing import NamedTuple

import numpy as np

from scenekit.base.arrays import Floats, Mask
from scenekit.engine.spectrogram import BANDS
from scenekit.engine.timing import FRAME_SPAN_SECONDS, STEP_SECONDS
from scenekit.recognisers.home.network.readout import LAG_STEPS

EARLIER_STEPS = LAG_STEPS  # are heard too when it wakes, since their verdicts are still to come
LATER_STEPS = LAG_STEPS + 9  # for which it stays awake, so that it hears the pauses of a rhythm
WATCH_STEPS = 600  # it wakes once in so many, to learn what the bare room sounds like
HELD_STEPS = 4  # over which a line or a swell is measured
BURST_BANDS, SWELL_BANDS, LINE_BANDS = 4, 12, 6  # in a group, and on either side of a line
RESTLESS = 2  # times the floor: a usual level above that is a sound's, and no background
BURST_DECIBELS = 7  # in one step, beyond twice the flicker of noise
SWELL_DECIBELS = 6
LINE_FLICKERS = 4  # by which a band rises over its neighbours. A device 16 dB under the room does.
USUAL_THRESHOLD = 0.5


class Due(NamedTuple):
    is_heard: Mask  # (EARLIER_STEPS + steps,): which the network is to hear now
    is_awake: Mask  # (steps,): in which its verdicts count


class Waking:
    def __init__(self, hertz: Floats) -> None:
        widths = np.gradient(hertz)
        bursts = _flicker(widths.reshape(-1, BURST_BANDS).sum(axis=1), 1)
        self._limits = np.r_[
            BURST_DECIBELS + 2 * bursts,
            np.full(BANDS // SWELL_BANDS, SWELL_DECIBELS),
            LINE_FLICKERS * (_flicker(widths, HELD_STEPS) + 0.3),
        ] * np.float32(np.log(10) / 10)
        distances = abs(np.arange(BANDS) - np.arange(BANDS)[:, None])
        self._around, self._bursts, self._swells = (
            np.asarray(members / members.sum(axis=0), np.float32)
            for members in (distances <= LINE_BANDS, _groups(BURST_BANDS), _groups(SWELL_BANDS))
        )
        self._rises: Floats = np.ones((HELD_STEPS - 1, BANDS), np.float32)
        self._steps = 0
        self._left = 0  # the steps for which it is still awake
        self._was_heard: Mask = np.ones(EARLIER_STEPS, bool)

    @property
    def is_awake(self) -> bool:
        return bool(self._was_heard[-1])

    def push(self, steps: Floats, floor: Floats, usual: Floats, threshold: float) -> Due:
        """From power and its two levels, each (steps, BANDS), and the lowest score that counts.

        Under the usual threshold it wakes more readily, and from half of that it never sleeps.
        """
        rises = np.concatenate([self._rises, steps / usual.clip(floor, RESTLESS * floor) + 1e-6])
        self._rises = rises[len(steps) :]
        held = np.add.reduce([rises[n : n + len(steps)] for n in range(HELD_STEPS)]) / HELD_STEPS
        groups = np.hstack([rises[HELD_STEPS - 1 :] @ self._bursts, held @ self._swells])
        lines = np.log(held)
        lines -= np.maximum(lines @ self._around, 0)
        ease = min(1, 2 * threshold / USUAL_THRESHOLD - 1)
        has_risen = (np.hstack([np.log(groups), lines]) > ease * self._limits).any(axis=1)

        now = np.arange(len(steps))
        is_time = (self._steps + now) % WATCH_STEPS == 0
        self._steps += len(steps)
        ends = np.where(has_risen | is_time | (ease <= 0), now + 1 + LATER_STEPS, self._left)
        ends = np.maximum.accumulate(np.r_[self._left, ends])
        self._left = max(0, int(ends[-1]) - len(steps))
        is_awake = ends[1:] > now
        is_heard = np.zeros(EARLIER_STEPS + len(steps), bool)
        for lead in range(EARLIER_STEPS + 1):
            is_heard[lead : lead + len(steps)] |= is_awake
        was_heard = np.r_[self._was_heard, np.zeros(len(steps), bool)]
        self._was_heard = (is_heard | was_heard)[len(steps) :]
        return Due(is_heard & ~was_heard, is_awake)


def _flicker(hertz: Floats, steps: int) -> Floats:
    """The deviation of the level of steady noise, in dB, in bands of these widths."""
    frames = 0.8 * (steps * STEP_SECONDS + 0.02) / FRAME_SPAN_SECONDS  # that are independent
    return np.asarray(10 / np.log(10) / np.sqrt(frames * (1 + hertz * FRAME_SPAN_SECONDS)))


def _groups(size: int) -> Mask:
    return np.asarray(np.arange(BANDS)[:, None] // size == np.arange(BANDS // size))
