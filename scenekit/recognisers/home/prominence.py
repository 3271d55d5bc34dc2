"""Wind and rain swell by a few decibels all the time. What is novel must stand further out.
So must it from the background at any gain, which a camera turns up, and a noise gate lets through.

Where normal sound was taught, it must also stand out from the machine's own knocks, and from each
of its states, so that a change of state is no news.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from scenekit.base.arrays import Floats, Mask
from scenekit.recognisers.home.floor import CHANGED
from scenekit.recognisers.normal.limits import Normal

DECIBELS = (10, 16)  # above the floor: a swell, and a sound of its own
BANDS_OUT = 2  # that must stand so far out; a single tone fills two
FAINT_SHARE = 0.45  # of its score that a swell keeps: enough to carry an event on, not to start one
DEAD = 1e-3  # of the loudest group's floor: a microphone has cut off one with less
GROUP_BANDS = 6  # whose rises are averaged, since a single band always flickers
EVEN_DECIBELS = 4.5  # between the groups' rises, if only the gain has changed
LAGGING = 1 / 3  # of the groups may rise less, as where a camera's own hiss is the floor
EVEN_SHARE = 0.2  # of its score that such a rise keeps,
LASTING_STEPS = 3  # if it lasts so long, as a click does not


class Prominence:
    """``is_held`` says which bands the source has. The others hold only what leaks into them."""

    def __init__(self, is_held: Mask, lag_steps: int) -> None:
        self._is_held = is_held
        # A share, a level and its evenness for each step. Power and floor run ahead of the scores.
        self._rows: Floats = np.zeros((lag_steps + LASTING_STEPS - 1, 3), np.float32)
        self._colour: Floats = np.ones(len(is_held) // GROUP_BANDS, np.float32)

    def push(self, power: Floats, floor: Floats, normal: Normal | None) -> Floats:
        """For each step of power (steps, frames, bands) and floor (steps, bands): the share of its
        novelty that the step ``lag_steps`` before it keeps."""
        scored = len(power)
        steps = np.where(self._is_held, power.mean(axis=1), floor)
        new = np.c_[_shares(steps, floor, normal), steps.sum(axis=1), self._is_room(steps, floor)]
        rows = np.vstack([self._rows, new])
        shares, levels, is_even = rows[LASTING_STEPS - 1 :][:scored].T
        is_swell = (is_even > 0) & (levels < CHANGED * _lasting(rows[:, 1])[:scored])
        self._rows = rows[scored:]
        return np.where(is_swell, EVEN_SHARE, shares)

    def _is_room(self, steps: Floats, floor: Floats) -> Mask:
        """Whether steps are the room turned up. Its colour is the last floor that fitted a step.

        While a loud sound holds the gain down, the floor falls, but not in that sound's bands.
        """
        has_risen = (steps > CHANGED**2 * floor).any(axis=1)
        shape = (len(steps), len(self._colour), GROUP_BANDS)
        steps, floor = steps.reshape(shape).sum(axis=2), floor.reshape(shape).sum(axis=2)
        fits = _is_even(steps, floor, lagging=0)
        latest = np.maximum.accumulate(fits * np.arange(1, len(floor) + 1))
        colours = np.vstack([self._colour, floor])[np.r_[0, latest]]
        is_even, self._colour = _is_even(steps, colours[1:], LAGGING), colours[-1]
        return np.asarray(is_even & has_risen)


def _shares(steps: Floats, floor: Floats, normal: Normal | None) -> Floats:
    """Of its score that each step keeps, by how far it stands out."""
    if normal:
        floor = floor * 10 ** (np.maximum(normal.swings - DECIBELS[0], 0) / 10)
    ratios = np.partition(steps / floor, -BANDS_OUT)[:, -BANDS_OUT]
    if normal:
        out = np.flatnonzero(ratios > 10 ** (DECIBELS[0] / 10))
        ratios[out[normal.holds(steps[out])]] = 1
    return np.asarray(np.interp(10 * np.log10(ratios + 1e-9), DECIBELS, (FAINT_SHARE, 1)))


def _lasting(levels: Floats) -> Floats:
    """The highest level that lasts LASTING_STEPS around each step, from the LASTING_STEPS-th on."""
    least = sliding_window_view(np.pad(levels, (0, LASTING_STEPS), "edge"), LASTING_STEPS).min(
        axis=1
    )
    return np.asarray(sliding_window_view(least, LASTING_STEPS).max(axis=1))


def _is_even(steps: Floats, floor: Floats, lagging: float) -> Mask:
    """Whether the groups (steps, groups) have risen alike, but for a share that lags."""
    rises, is_live = steps / floor, floor >= DEAD * floor.max(axis=1, keepdims=True)
    ranked = np.sort(np.where(is_live, rises, np.inf))
    usual = ranked[np.arange(len(ranked)), (lagging * is_live.sum(axis=1)).astype(int)]
    return np.asarray(rises.max(axis=1) < 10 ** (EVEN_DECIBELS / 10) * usual)
