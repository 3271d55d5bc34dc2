"""A stretch of audio, pictured at every scale of time. Each level has half the rows of the last."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from scenekit.base.arrays import Floats
from scenekit.recognisers.calls.picture import TINY, Picture, Spectra, background
from scenekit.recognisers.calls.scales import LOWEST_RATE, Scale

OCTAVE_BINS = 14
FEWEST_LINES = 12  # of a transform within a lens's band; with fewer, the next lens sees as much
FEWEST_ROWS = 16  # of a level
PIECE_SAMPLES = 2**16  # so that the frames stay in the processor's cache
# No bin's quiet counts as less than these shares, or the empty top of an MP3 would stand out.
UNDER_USUAL, UNDER_MEAN = 0.03, 1e-5


class Lens(NamedTuple):
    """One transform, and the levels that are pooled from it."""

    frame_seconds: float
    low: float  # in Hz
    high: float
    levels: int


LENSES = (
    Lens(0.0007, 10_000, np.inf, 2),  # a bat's sweep
    Lens(0.003, 100, np.inf, 2),  # clicks and pulses
    Lens(0.012, 80, np.inf, 7),  # from a syllable to a song
    Lens(0.25, 8, 160, 2),  # rumbles
)
ULTRASONIC_RATE = 64_000  # from which the first is used


@dataclass(frozen=True)
class Wide(Scale):
    """Its bins are of one width in octaves, but none is narrower than a line of the transform."""

    @property
    def edges(self) -> Floats:
        count = round(OCTAVE_BINS * np.log2(self.high / self.low))
        lines = np.geomspace(self.low, self.high, count + 1) * self.frame / self.rate
        return np.asarray((np.unique(lines.astype(int)) + 0.5) * self.rate / self.frame)


class Level(NamedTuple):
    scale: Wide
    power: Floats  # (rows, bins)
    quiet: Floats  # (bins,)

    @property
    def picture(self) -> Picture:
        return Picture(self.power, np.broadcast_to(self.quiet, self.power.shape))


def levels_of(samples: Floats, rate: int) -> Iterator[Level]:
    for lens in LENSES[rate < ULTRASONIC_RATE :]:
        if not (scale := _scale(lens, rate)):
            continue
        spectra = Spectra(scale, rate)
        heard = _without_rumble(samples, scale.frame) if scale.rate == rate else samples
        pieces = np.array_split(heard, 1 + len(samples) // PIECE_SAMPLES)
        parts = [spectra.push(piece, last=piece is pieces[-1]) for piece in pieces]
        if sum(map(len, parts)) < FEWEST_ROWS:
            continue
        power = np.concatenate([part for part in parts if len(part)])
        for _ in range(lens.levels):
            if len(power) < FEWEST_ROWS:
                break
            yield Level(scale, power, _quiet(power))
            power = (power[:-1:2] + power[1::2]) / 2
            scale = replace(scale, pooled=2 * scale.pooled)


def _scale(lens: Lens, rate: int) -> Wide | None:
    """None if a recording of this rate has nothing for the lens."""
    from scipy.fft import next_fast_len

    high = min(lens.high, 0.47 * rate)
    own_rate = rate if lens.high == np.inf else min(rate, LOWEST_RATE // 4)
    hop = next_fast_len(max(FEWEST_LINES // 2, round(lens.frame_seconds * own_rate / 2)), real=True)
    return Wide(own_rate, 2 * hop, hop, 1, lens.low, high) if high > 2 * lens.low else None


def _without_rumble(samples: Floats, frame: int) -> Floats:
    """What is slower than a frame would leak into its lowest lines, and beat there like a pulse."""
    from scipy.ndimage import uniform_filter1d

    return np.asarray(samples - uniform_filter1d(samples, frame + 1))


def _quiet(power: Floats) -> Floats:
    quiet = background(power, 0)
    least = max(UNDER_USUAL * np.median(quiet), UNDER_MEAN * power[::3].mean(), TINY)
    return np.maximum(quiet, np.float32(least))
