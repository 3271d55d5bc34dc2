"""How high a recording reaches. A headset or a camera may fill only a part of its file's band."""

from collections.abc import Iterable, Iterator

import numpy as np

from scenekit.audio.dsp.frames import frames_of, hann, power_spectra
from scenekit.base.arrays import Floats

FRAME = 1024  # samples
FRAMES_A_BLOCK = 16  # spread over it, so that the measure costs next to nothing
LEAST_FRAMES = 8
EDGE = 1.2  # the ratio of frequencies within which a resampler's or a codec's filter falls,
DROP = 300  # by at least this ratio of powers. No room, wall or distance is so steep.
# The shares of a file's band where an edge is sought. Below, it cannot be told from a hum, and
# above, it is what any lossy coding trims off.
SHARES = (0.06, 0.66)
SILENCE_DECIBELS = -72  # a peak below this is the dither of a muted input
NO_SOUND = 1e-12  # the power of rounding errors, against that of the strongest bin
USUAL_HERTZ = (4000, 6000, 8000, 12_000, 16_000)  # the bands of telephones, headsets and cameras


class Bandwidth:
    def __init__(self, sample_rate: int) -> None:
        self._sample_rate = sample_rate
        self._sums = np.zeros(FRAME // 2 + 1)  # of power, which the loud moments rule
        self._log_sums = np.zeros(FRAME // 2 + 1)  # which the background rules
        self._frames = 0
        self.is_silent = True  # so far
        self._short: Floats | None = None  # less than a frame

    def hear(self, block: Floats) -> None:
        """Samples, with or without a last axis of channels."""
        if self.is_silent and block.size:
            self.is_silent = bool(np.ptp(block, axis=0).max() / 2 < 10 ** (SILENCE_DECIBELS / 20))
        block = block if self._short is None else np.concatenate([self._short, block])
        self._short = block if len(block) < FRAME else None
        if self._short is None:
            hop = max(FRAME, len(block) // FRAMES_A_BLOCK)
            frames = frames_of(np.atleast_2d(block.T), FRAME, hop)
            finite = np.where(np.isfinite(frames), frames, 0).astype(float)
            power = power_spectra(finite, hann(FRAME)).sum(axis=0)
            power = power[power.all(axis=1)]  # digital silence tells nothing
            self._sums += power.sum(axis=0)
            self._log_sums += np.log(power).sum(axis=0)
            self._frames += len(power)

    def heard(self, blocks: Iterable[Floats]) -> Iterator[Floats]:
        """The same blocks, each heard on its way."""
        for block in blocks:
            self.hear(block)
            yield block

    @property
    def hertz(self) -> float:
        """Where a filter has cut off all of it so far, or else half of the sample rate."""
        whole = self._sample_rate / 2
        if self._frames < LEAST_FRAMES:
            return whole
        share = max(_edge(self._sums), _edge(np.exp(self._log_sums / self._frames)))
        if share == 1:
            return whole
        usual = (hertz for hertz in USUAL_HERTZ if 0.95 <= share * whole / hertz <= EDGE)
        return next(usual, float(f"{share * whole:.2g}"))


def _edge(power: Floats) -> float:
    """The share of the band at which broad sound falls away steeply and for good, or else 1."""
    bins = len(power) - 1
    ceilings = DROP * (np.maximum.accumulate(power[::-1])[::-1] + NO_SOUND * power.max())
    tops = np.arange(*(round(share * bins) for share in SHARES))
    shoulders = np.round(tops / EDGE).astype(int)
    is_steep = power[shoulders] > ceilings[tops]
    for top, shoulder in zip(tops[is_steep], shoulders[is_steep], strict=True):
        if np.median(power[shoulder // 2 : shoulder]) > ceilings[top]:  # else it is a tone's flank
            return float(top / bins)
    return 1


def top_of(samples: Floats, sample_rate: int) -> float:
    """The ``hertz`` of a whole clip."""
    bandwidth = Bandwidth(sample_rate)
    bandwidth.hear(samples)
    return bandwidth.hertz
