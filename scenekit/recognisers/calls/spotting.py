"""From a picture to the places where a call may lie. Only what stands out is looked at."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from scenekit.base.arrays import Floats, Mask
from scenekit.recognisers.calls import spotter
from scenekit.recognisers.calls.patches import AFTER, BEFORE, Patches, cut
from scenekit.recognisers.calls.picture import Picture, across_band, excess, features
from scenekit.recognisers.calls.scales import BINS, INNER, Scale
from scenekit.recognisers.calls.spotter import LAG_STEPS, STEP_ROWS, TAKE_STEPS
from scenekit.recognisers.networks.layers import Layers

LEAST_ODDS = -3.7  # of a place that the judge gets to see: one in forty
OUTBID = 2.5  # nor does it see one at which another sound has log odds that are so much better
NOISE_PEAK = 5.5  # standard deviations, which steady noise hardly ever reaches
PEAK_STEPS = 2  # on either side, that a call's middle beats
LEAD_STEPS = 8  # before something stands out, from which the network listens for 32 steps
LATE_ROWS = STEP_ROWS * (LEAD_STEPS + LAG_STEPS + PEAK_STEPS)  # after its middle, a call is spotted
REACH_ROWS = LATE_ROWS - AFTER[-1]  # from there to either edge, at most
KEPT_ROWS = LATE_ROWS + REACH_ROWS - BEFORE[0]


class Spotted(NamedTuple):
    patches: Patches
    odds: Floats


def seen(layers: Layers, picture: Picture) -> Floats:
    """Features (steps, ..., BINS, any) of a picture (steps, ..., STEP_ROWS, BINS)."""
    loudness = across_band(excess(*picture)).mean(axis=-1)
    loudness = layers.running("spot.loudness", loudness, 3, np.maximum)
    rows = features(*picture, loudness[..., None, None]).swapaxes(-3, -2)
    return rows.reshape(*rows.shape[:-2], 2 * STEP_ROWS)


def around(picture: Picture, spans: Floats) -> Floats:
    """Features (TAKE_STEPS, any, BINS, any) around each of some calls."""
    rows = (np.arange(TAKE_STEPS * STEP_ROWS) - TAKE_STEPS).reshape(-1, 1, STEP_ROWS)
    rows = rows + spans.mean(axis=1, keepdims=True).round().astype(int)
    power, quiet = (field.take(rows, axis=0, mode="clip") for field in picture)
    is_there = (rows >= 0) & (rows < len(picture.power))
    return seen(Layers({}), Picture(np.where(is_there[..., None], power, quiet), quiet))


class Spotting:
    def __init__(
        self, layers: Layers, scale: Scale, sounds: Sequence[Floats], least: float = LEAST_ODDS
    ) -> None:
        self._least = least
        self._layers = Layers(layers.weights)
        self._sounds = [(sound, Layers(layers.weights)) for sound in sounds]
        self._picture: Picture | None = None
        self._origin = -KEPT_ROWS
        self._groups, self._peaks = _noise_peaks(scale)

    @property
    def horizon(self) -> float:
        """Every call whose middle lies before this row has been given."""
        return float(self._origin + KEPT_ROWS - LATE_ROWS)

    def push(self, picture: Picture, *, last: bool) -> list[Spotted]:
        """For each sound, or for none if nothing stood out."""
        if not (self._picture or len(picture.power)):
            return []
        picture = Picture.joined(self._picture or picture.bare(0, KEPT_ROWS), picture)
        picture = Picture.joined(picture, picture.bare(-1, last * (LATE_ROWS + STEP_ROWS)))
        origin, rows = self._origin, len(picture.power) // STEP_ROWS * STEP_ROWS
        self._picture = Picture._make(field[rows - KEPT_ROWS :].copy() for field in picture)
        self._origin += rows - KEPT_ROWS

        power, quiet = (field[:rows].reshape(-1, STEP_ROWS, BINS) for field in picture)
        new = KEPT_ROWS // STEP_ROWS
        heard = new - LEAD_STEPS + np.flatnonzero(self._stands_out(power[new:], quiet[new:]))
        if not len(heard):
            return []
        steps = spotter.encode(
            self._layers, seen(self._layers, Picture(power[heard], quiet[heard]))
        )
        numbers, lag = heard + new + origin // STEP_ROWS, LAG_STEPS + PEAK_STEPS
        is_unbroken = self._layers.delayed("spot.numbers", numbers, lag) == numbers - lag

        each = np.stack([spotter.spot(layers, steps, sound) for sound, layers in self._sounds], 1)
        each = self._layers.recall("verdicts", each, 2 * PEAK_STEPS)
        near = sliding_window_view(each[..., 0], 2 * PEAK_STEPS + 1, axis=0)
        least = np.maximum(near.max(axis=(1, 2)) - OUTBID, self._least)
        is_peak = (near.argmax(axis=2) == PEAK_STEPS) & is_unbroken[:, None]
        found = []
        for n, verdicts in enumerate(each[PEAK_STEPS:-PEAK_STEPS].swapaxes(0, 1)):
            at = np.flatnonzero(is_peak[:, n] & (verdicts[:, 0] > least))
            reaches = np.minimum(STEP_ROWS * np.exp(verdicts[at, 1:]), REACH_ROWS - 1)
            middles = STEP_ROWS * (heard[at] - lag + 0.5)
            patches = cut(picture, middles[:, None] + reaches * [-1, 1])
            patches = patches._replace(spans=patches.spans + origin, middles=middles + origin)
            found.append(Spotted(patches, verdicts[at, 0]))
        return found

    def _stands_out(self, power: Floats, quiet: Floats) -> Mask:
        """Whether anything did in the last 32 steps."""
        over = power.sum(axis=1) @ self._groups - quiet.sum(axis=1) @ self._groups * self._peaks
        is_over = (self._layers.running("over", over, 1, np.add) > 0).any(axis=1)
        return np.asarray(self._layers.running("open", is_over, 5, np.logical_or))


def _noise_peaks(scale: Scale) -> tuple[Floats, Floats]:
    """Groups of bins (BINS, any), and the times its quiet level that noise reaches in each.

    Power over n degrees of freedom has a cube root that is near normal, and scatters by 1 / 3√n.
    """
    bins = np.arange(BINS)[:, None]
    groups = np.c_[abs(bins - bins[INNER][1:-1:2].T - 0.5) < 2, np.isin(bins, bins[INNER])]
    cells = np.diff(scale.edges) * scale.step
    peaks = 1 + NOISE_PEAK / 3 / np.sqrt(0.5 + 2 * STEP_ROWS * cells @ groups)
    quiet = 1 - 0.25 / np.sqrt(1 + cells @ groups / groups.sum(axis=0))
    return groups.astype(np.float32), ((peaks / quiet) ** 3).astype(np.float32)


def spotted(layers: Layers, scale: Scale, sound: Floats, picture: Picture) -> Spotted:
    """In a whole picture."""
    found = Spotting(layers, scale, [sound]).push(picture, last=True)
    return found[0] if found else Spotted(cut(picture, np.zeros((0, 2))), np.zeros(0))
