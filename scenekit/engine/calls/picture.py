"""Audio as one scale sees it: what stands above the background, compressed and a little blurred."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from scenekit.audio.resampling import Resampler
from scenekit.base.arrays import Floats
from scenekit.engine.calls.scales import CALL_ROWS, Scale

MARGIN = 4  # what stands out has this many times the background's quiet level
CELL_SECONDS = 0.25  # the background is ranked in cells of this long, or of a call's length
OPENING_CELLS = 4  # heard before the first estimate
MEMORY_CELLS = 24
QUIET_PERCENT = 35  # of the rows or cells lie below the quiet level, so calls may fill the rest
RANKED_ROWS, OPENING_ROWS = 48, 256  # of a cell and of the opening, at most, to save time
BLUR = 0.21  # the share of each neighbour, in time and in frequency


class Spectra:
    def __init__(self, scale: Scale, rate: float) -> None:
        self._scale, self._resampler = scale, Resampler(rate, scale.rate)
        self._samples: Floats = np.zeros(scale.frame // 2, np.float32)
        self._window = np.hanning(scale.frame).astype(np.float32)
        widths = np.diff(scale.edges)
        shares = np.eye(len(widths)) / widths / scale.pooled
        self._bank = shares.repeat(2 * widths, axis=0).astype(np.float32)  # real and imaginary

    def push(self, samples: Floats, *, last: bool) -> Floats:
        """Power (rows, bins) of the rows that are now complete."""
        from scipy.fft import rfft

        scale, row = self._scale, self._scale.hop * self._scale.pooled
        ending = np.zeros(last * (scale.frame // 2 + row), np.float32)
        samples = np.concatenate([self._samples, self._resampler.push(samples, last=last), ending])
        rows = max(0, (len(samples) - scale.frame + scale.hop) // row)
        self._samples = samples[rows * row :]
        if not rows:
            return np.zeros((0, len(scale.hertz)), np.float32)
        frames = sliding_window_view(samples, scale.frame)[:: scale.hop][: rows * scale.pooled]
        spectra = rfft(frames * self._window)[:, scale.edges[0] : scale.edges[-1]]
        power = np.square(spectra.view(np.float32)) @ self._bank
        return np.asarray(power.reshape(rows, scale.pooled, -1).sum(axis=1))


class Background:
    """Each bin's quiet level: the same low quantile within each cell, and of the last cells."""

    def __init__(self, scale: Scale) -> None:
        self._rows = max(CALL_ROWS, round(CELL_SECONDS / scale.step))
        self._waiting = self._unranked = np.zeros((0, len(scale.hertz)), np.float32)
        self._cells: list[Floats] = []

    def push(self, power: Floats, *, last: bool) -> tuple[Floats, Floats]:
        """Power (rows, bins), held back at the opening, and the quiet level at each row."""
        if not self._cells:
            power = self._waiting = np.concatenate([self._waiting, power])
            opening = power[: OPENING_CELLS * self._rows]
            if len(opening) < (1 if last else OPENING_CELLS * self._rows):
                return power[:0], power[:0]
            self._cells = [_quiet(opening[:: 1 + len(opening) // OPENING_ROWS])] * OPENING_CELLS
            self._waiting = power[:0]
        levels, done = np.empty_like(power), 0
        while done < len(power):
            some = slice(done, min(len(power), done + self._rows - len(self._unranked)))
            levels[some], done = _quiet(np.array(self._cells)), some.stop
            cell = self._unranked = np.concatenate([self._unranked, power[some]])
            if len(cell) == self._rows:
                quiet = _quiet(cell[:: 1 + len(cell) // RANKED_ROWS])
                if quiet.any() or not levels[done - 1].any():  # a gap is no change of background
                    self._cells = [*self._cells[1 - MEMORY_CELLS :], quiet]
                self._unranked = cell[:0]
        return power, levels


def _quiet(power: Floats) -> Floats:
    return np.asarray(np.sort(power, axis=0)[len(power) * QUIET_PERCENT // 100])


def standing_out(power: Floats, quiet: Floats, weights: Floats) -> Floats:
    """The fourth root of the weighted excess, blurred across the bins."""
    bins = len(weights)
    blur = (1 - 2 * BLUR) * np.eye(bins) + BLUR * (np.eye(bins, k=1) + np.eye(bins, k=-1))
    spread = (weights[:, None] ** 0.25 * blur).astype(np.float32)
    return np.asarray(np.sqrt(np.sqrt(np.maximum(power - MARGIN * quiet, 0))) @ spread, np.float32)


def blurred(rows: Floats) -> Floats:
    """In time. The first and the last row stay as they are."""
    rows = rows.copy()
    rows[1:-1] += BLUR * (rows[:-2] + rows[2:] - 2 * rows[1:-1])
    return rows
