"""The power of the background in each band: its floor, and the level that is usual above that."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from scenekit.base.arrays import Floats
from scenekit.engine.timing import STEP_FRAMES

# Power is averaged over cells of two steps, and the floor is ranked among them once a second.
UPDATE_STEPS = 10
OPENING_STEPS = 14  # heard before the first estimate; few enough to announce a sound within 2 s
MEMORY_CELLS = 120
RECENT_CELLS = 7  # the floor is never far above all of these, so it falls when a noise stops
STEADY_CELLS = 15  # what has been steady for this long is background
STEADY = 2  # the ratio of the loudest cell to the quietest, in a steady sound
LOWERED = 0.02  # of the opening's power: the floor, where the background cannot be seen
SIMILAR_DECIBELS = 5  # between a short clip and a taught sound that it may hold
SILENCE = 1e-13  # a power that only digital silence stays under
QUARTILE_TO_MEAN = 1.15  # in cells of steady noise
LEAST_TO_MEAN = 1.3  # likewise, from the quietest cell of an opening
LINE_BANDS = 6  # on either side of a band, whose median is not lifted by a spectral line
CHANGED = 2  # a background whose power has moved by this factor is another one
OWN_SHARE = 3  # times a taught sound's spectrum is taken off a floor that it may have raised
BAND_GROUPS = 8  # in which steadiness is judged, since a single band always flickers
STRONG = 0.3  # of a spectrum's mean power: from there up, a band counts in full
EXPLAINED = 0.6  # the share of the heard power that a spectrum must account for


class Floor:
    """Per band, the lower quartile of the last 24 s.

    ``spectra`` (any, bands) are those of the taught sounds that can fill a short clip.
    """

    def __init__(self, spectra: Floats) -> None:
        bands, self._spectra = spectra.shape[1], spectra
        self._waiting: Floats = np.zeros((0, STEP_FRAMES, bands), np.float32)
        self._unranked: Floats = np.zeros((0, bands), np.float32)
        self._cells: Floats = np.zeros((0, bands), np.float32)
        self.is_clip = False  # whether the audio ended within its opening
        self._floor: Floats | None = None  # while an opening is awaited
        self._usual: Floats = np.zeros(bands, np.float32)
        self._was_muted = False
        self._groups = np.linspace(0, bands, min(bands, BAND_GROUPS), endpoint=False).astype(int)

    def push(self, power: Floats, *, last: bool) -> tuple[Floats, Floats, Floats]:
        """Power (steps, frames, bands), held back at an opening, with each step's two levels."""
        power = np.concatenate([self._waiting, power]) if len(self._waiting) else power
        steps = np.einsum("sfb->sb", power) / STEP_FRAMES
        floors, usual, done = np.empty_like(steps), np.zeros_like(steps), 0
        while done < len(steps):
            if self._floor is not None:
                some = slice(done, done + UPDATE_STEPS - len(self._unranked))
                floors[some], usual[some] = self._floor, self._usual
                done = min(some.stop, len(steps))
                self._rank(steps[some])
            elif steps[done].max() < SILENCE:  # a muted input says nothing of the background
                floors[done], done, self._was_muted = SILENCE, done + 1, True
            elif len(steps) - done >= OPENING_STEPS or last:
                opening = steps[done : done + OPENING_STEPS]
                self._floor = (
                    self._reopening(opening) if self._was_muted else self._opening(opening)
                )
            else:
                break
        self._waiting = power[done:]
        return power[:done], floors[:done], usual[:done]

    @property
    def latest(self) -> Floats:
        return np.full_like(self._usual, SILENCE) if self._floor is None else self._floor

    def _rank(self, steps: Floats) -> None:
        steps = self._unranked = np.concatenate([self._unranked, steps])
        if len(steps) == UPDATE_STEPS:
            self._unranked = steps[:0]
            if steps.max() < SILENCE:
                self._floor, self._was_muted = None, True
            else:
                self._update(cells_of(steps))

    def _reopening(self, steps: Floats) -> Floats:
        """After digital silence comes a background, or a sound with none, or both."""
        least = np.zeros_like(steps[0])
        if len(steps) == OPENING_STEPS:
            least = np.minimum(unbroken(steps[2:]), self._opening(steps))
        self._cells, self._usual = np.tile(least, (STEADY_CELLS, 1)), least
        return np.asarray(least + np.float32(SILENCE))

    def _opening(self, steps: Floats) -> Floats:
        """The first floor. Audio opens with its background, unless it is a short clip."""
        mean, cells = steps.mean(axis=0), cells_of(steps)
        floor, usual = levels_of(cells)
        sound, self.is_clip = None, len(steps) < OPENING_STEPS
        if self.is_clip and not self._is_steady(cells):  # so short a clip was cut to hold a sound
            sound = mean
        elif self.is_clip and len(self._spectra):
            distances, fits = fitted(self._spectra, mean)
            if distances.min() < SIMILAR_DECIBELS:
                sound = fits[distances.argmin()]
        if sound is not None:
            floor = np.minimum(
                floor, np.maximum(floor - OWN_SHARE * sound, LOWERED * mean.mean() + SILENCE)
            )
            self._cells = np.tile(floor, (STEADY_CELLS, 1))
        self._usual = usual if sound is None else floor
        return floor

    def _update(self, new: Floats) -> None:
        cells = self._cells = np.concatenate([self._cells, new])[-MEMORY_CELLS:]
        if len(cells) < RECENT_CELLS:
            return
        floor, usual = levels_of(cells)
        recent, run = cells[-RECENT_CELLS:], cells[-STEADY_CELLS:]
        # Where the background has plainly changed, what is remembered of the old one is dropped.
        if (fallen := floor > CHANGED * recent.max(axis=0) + SILENCE).any():
            cells[:, fallen] = np.resize(recent, cells.shape)[:, fallen]
            floor, usual = levels_of(cells)
        if (run.min(axis=0) > CHANGED * floor).any() and self._is_steady(run):
            cells[:] = np.resize(run, cells.shape)
            floor, usual = levels_of(cells)
        self._floor, self._usual = floor, usual

    def _is_steady(self, cells: Floats) -> bool:
        levels = np.add.reduceat(cells, self._groups, axis=1)
        swings = levels.max(axis=0) / (levels.min(axis=0) + SILENCE)
        return bool(np.average(swings, weights=np.sqrt(levels.sum(axis=0)) + SILENCE) < STEADY)


def fitted(spectra: Floats, heard: Floats) -> tuple[Floats, Floats]:
    """How many decibels spectra (any, bands) are off one (bands,), and each at its best level.

    Only a spectrum's strong bands count, since a background may fill the others. One that leaves
    much of the power unexplained is infinitely far off.
    """
    weights = np.minimum(spectra / spectra.mean(axis=1, keepdims=True), STRONG)
    weights /= weights.sum(axis=1, keepdims=True)
    decibels = 10 * np.log10((heard + SILENCE) / (spectra + SILENCE))
    level = np.vecdot(weights, decibels)[:, None]
    distances = np.sqrt(np.vecdot(weights, (decibels - level) ** 2))
    fits = spectra * 10 ** (level / 10)
    explains = np.minimum(2 * fits, heard).sum(axis=1) > EXPLAINED * heard.sum()
    return np.where(explains, distances, np.inf), fits


def unbroken(steps: Floats) -> Floats:
    """The power (bands,) that never lets up in steps (any, bands), and that has no lines."""
    least = np.pad(LEAST_TO_MEAN * cells_of(steps).min(axis=0), LINE_BANDS, mode="reflect")
    return np.asarray(np.median(sliding_window_view(least, 2 * LINE_BANDS + 1), axis=1))


def cells_of(steps: Floats) -> Floats:
    """(steps / 2, bands) from (steps, bands)."""
    return (steps[:-1:2] + steps[1::2]) / 2 if len(steps) > 1 else steps


def levels_of(cells: Floats) -> tuple[Floats, Floats]:
    """From cells (any, bands): the floor (bands,), and the level of two cells in three."""
    ranked = np.sort(cells, axis=0)
    return QUARTILE_TO_MEAN * ranked[len(cells) // 4] + SILENCE, ranked[len(cells) * 2 // 3]
