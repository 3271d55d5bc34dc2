"""Audio as one scale sees it: rows of power, and the quiet level under them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scenekit.audio.dsp.frames import frames_of, spectra
from scenekit.audio.dsp.resampling import Resampler
from scenekit.base.arrays import Floats
from scenekit.recognisers.calls.scales import BINS, CALL_ROWS, INNER, Scale

CELL_SECONDS = 0.25  # the background is ranked in cells of this long, or of a call's length
OPENING_CELLS = 4  # heard before the first estimate
MEMORY_CELLS = 24
QUIET_PERCENT = 30  # of the rows or cells lie below the quiet level, so calls may fill the rest
RANKED_ROWS = 48  # of a cell, at most, to save time
ROOM = 1.6  # times the length of its calls: a shorter take shows no background
DEPTH = 1e-4  # the quiet is never further below a sound, so a very clean one looks like any other
NOISE = 2.5  # times the quiet level: about what noise has on average
QUIETEST = 0.01  # of the mean background: no bin counts as if it had less
TINY = 1e-30


class Picture(NamedTuple):
    power: Floats  # (rows, BINS)
    quiet: Floats  # likewise

    @classmethod
    def joined(cls, *some: "Picture") -> "Picture":
        return cls._make(map(np.concatenate, zip(*some, strict=True)))

    def weighted(self, weights: Floats) -> "Picture":
        return Picture(self.power * weights, self.quiet * weights)

    def bare(self, row: int, count: int) -> "Picture":
        """Rows with nothing but the quiet of one."""
        return Picture._make([np.broadcast_to(self.quiet[row], (count, BINS))] * 2)

    def boxed(self, scale: Scale, band: tuple[float, float] | None) -> "Picture":
        """With nothing but the quiet outside a band."""
        low, high = band or (-np.inf, np.inf)
        is_inside = (scale.edges[1:] > low) & (scale.edges[:-1] < high)
        return Picture(np.where(is_inside, self.power, self.quiet), self.quiet)


class Spectra:
    def __init__(self, scale: Scale, rate: float) -> None:
        self._scale = scale
        self._resampler = Resampler(rate, scale.rate)
        self._samples: Floats = np.zeros(scale.frame // 2, np.float32)
        self._window = np.hanning(scale.frame).astype(np.float32)
        edges = scale.edges * scale.frame / scale.rate
        lines = np.arange(1, min(scale.frame // 2, np.ceil(edges[-1])) + 1)[:, None]
        shares = np.diff(edges.clip(lines - 0.5, lines + 0.5)) / np.diff(edges) / scale.pooled
        self._bank = shares.repeat(2, axis=0).astype(np.float32)  # real and imaginary

    def push(self, samples: Floats, *, last: bool) -> Floats:
        """Power (rows, BINS) of the rows that are now complete."""
        scale = self._scale
        row = scale.hop * scale.pooled
        ending = np.zeros(last * (scale.frame // 2 + row), np.float32)
        samples = np.concatenate([self._samples, self._resampler.push(samples, last=last), ending])
        rows = max(0, (len(samples) - scale.frame + scale.hop) // row)
        self._samples = samples[rows * row :]
        if not rows:
            return np.zeros((0, BINS), np.float32)
        frames = frames_of(samples, scale.frame, scale.hop)[: rows * scale.pooled]
        parts = spectra(frames, self._window).view(np.float32)[:, 2 : 2 + len(self._bank)]
        parts = parts.reshape(rows, scale.pooled, -1)
        return np.asarray(np.einsum("rfp,rfp->rp", parts, parts) @ self._bank)


class Background:
    """Each bin's quiet level: the same low quantile within each cell, and of the last cells."""

    def __init__(self, scale: Scale) -> None:
        self._rows = max(CALL_ROWS, round(CELL_SECONDS / scale.step))
        self._waiting = self._unranked = self._cells = np.zeros((0, BINS), np.float32)

    def push(self, power: Floats, *, last: bool) -> Picture:
        """At the opening, the power (rows, BINS) is held back."""
        if not len(self._cells):
            power = self._waiting = np.concatenate([self._waiting, power])
            opening = power[: OPENING_CELLS * self._rows]
            if len(opening) < (1 if last else OPENING_CELLS * self._rows):
                return Picture(power[:0], power[:0])
            self._cells = np.tile(_quiet(opening, OPENING_CELLS * RANKED_ROWS), (OPENING_CELLS, 1))
            self._waiting = power[:0]
        levels = np.empty_like(power)
        done = 0
        while done < len(power):
            some = slice(done, done + self._rows - len(self._unranked))
            levels[some] = level = _quiet(self._cells, MEMORY_CELLS)
            self._unranked = np.concatenate([self._unranked, power[some]])
            done = some.stop
            if len(self._unranked) == self._rows:
                quiet = _quiet(self._unranked, RANKED_ROWS)
                if quiet.any() or not level.any():  # a gap is no change of background
                    self._cells = np.concatenate([self._cells[1 - MEMORY_CELLS :], quiet[None]])
                self._unranked = power[:0]
        return Picture(power, levels)


def _quiet(power: Floats, most: int) -> Floats:
    """Of at most so many rows."""
    ranked = np.sort(power[:: 1 + (len(power) - 1) // most], axis=0)
    return np.asarray(ranked[len(ranked) * QUIET_PERCENT // 100])


def background(power: Floats, call_rows: float) -> Floats:
    """The quiet level of a take's power (rows, bins). Where calls fill most rows, it is flat."""
    quiet = _quiet(power, 500)
    return quiet if len(power) > ROOM * call_rows else np.minimum(quiet, np.median(quiet))


def pictured(scale: Scale, samples: Floats, rate: int, call_seconds: float) -> Picture:
    """A whole take, whose calls last so long together."""
    return with_quiet(Spectra(scale, rate).push(samples, last=True), call_seconds / scale.step)


def with_quiet(power: Floats, call_rows: float) -> Picture:
    return Picture(power, np.broadcast_to(background(power, call_rows), power.shape))


def whitening(pictures: Sequence[Picture]) -> Floats:
    """Weights (BINS,) by which a bin counts less, the noisier it was around the takes."""
    quiet = np.mean([p.quiet[0] / (across_band(p.quiet[0]) + TINY) for p in pictures], axis=0)
    return np.asarray((quiet + QUIETEST) ** -0.5, np.float32)


def excess(power: Floats, quiet: Floats) -> Floats:
    return np.maximum(power - NOISE * quiet, 0)


def across_band(power: Floats) -> Floats:
    """The mean of power (..., BINS) over the inner bins."""
    inner = power[..., INNER]
    return np.asarray(inner @ np.full(inner.shape[-1], 1 / inner.shape[-1], np.float32))


def features(power: Floats, quiet: Floats, loudness: Floats) -> Floats:
    """(..., BINS, 2), which no change of gain alters: *height* above the quiet, and *shape*.

    ``loudness`` (..., 1) is that of what stands out thereabouts.
    """
    loudness = loudness + across_band(quiet)[..., None] + TINY
    height = np.log(1 + np.minimum(power / (quiet + DEPTH * loudness), 1e6))
    shape = np.sqrt(np.sqrt(np.minimum(excess(power, quiet) / loudness, 200)))
    return np.stack([0.3 * height - 0.4, 1.2 * shape - 0.4], axis=-1)
