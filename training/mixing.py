"""Sound is mixed as power, in the model's bands and in fine bins at once."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from scenekit.audio.dsp.activity import MEL_HERTZ
from scenekit.base.arrays import Floats, Indexes
from scenekit.engine.spectrogram import BANDS
from scenekit.engine.timing import STEP_FRAMES
from scenekit.recognisers.home.lines import BINS, HERTZ
from training.corpus import bands
from training.packing import Packed, unpacked


@dataclass
class Mix:
    power: Floats  # (frames, BANDS)
    fine: Floats  # (steps, BINS)

    @classmethod
    def silent(cls, steps: int) -> "Mix":
        shapes = (steps * STEP_FRAMES, BANDS), (steps, BINS)
        return cls(*(np.zeros(shape, np.float32) for shape in shapes))

    @classmethod
    def of(cls, power: Floats, fine: Packed, shift: int, gains: Floats) -> "Mix":
        """Moved up the range by some bands, and coloured. That makes a sound another one."""
        origins, fading = _fine_shift(shift)
        fine_gains = np.interp(HERTZ, bands().frequencies, gains).astype(np.float32)
        return cls(
            shifted(power, shift).reshape(-1, BANDS) * gains,
            unpacked(fine.take(origins, axis=1), fine_gains * fading),
        )

    @property
    def steps(self) -> Floats:
        return self.power.reshape(-1, STEP_FRAMES, BANDS)

    def add(self, other: "Mix", start: int = 0, level: float = 1) -> None:
        """From the frame ``start`` on, as far as it lies within this one."""
        step = round(start / STEP_FRAMES)
        for total, part, first in ((self.power, other.power, start), (self.fine, other.fine, step)):
            room = total[max(0, first) : max(0, first + len(part))]
            room += level * part[max(0, -first) :][: len(room)]

    def cut(self, frames: int) -> "Mix":
        return Mix(self.power[:frames], self.fine[: -(-frames // STEP_FRAMES)])

    def gain(self, gains: Floats) -> None:
        """One for each frame."""
        self.power *= gains[:, None]
        self.fine *= gains.reshape(-1, STEP_FRAMES).mean(axis=1, keepdims=True)


def shifted(power: Floats, bands: int) -> Floats:
    """Moved up the range. What comes in at the edge fades away."""
    origin = np.arange(BANDS) - bands
    inside = origin.clip(0, BANDS - 1)
    return np.asarray(
        power.take(inside, axis=-1) * np.float32(0.5) ** abs(origin - inside).astype(np.float32)
    )


@cache
def _fine_shift(shift: int) -> tuple[Indexes, Floats]:
    """The bin that each one takes its power from, which is mirrored at the edges, and a gain."""
    first, second = bands().frequencies[:2] + MEL_HERTZ
    origins = ((HERTZ + MEL_HERTZ) * (first / second) ** shift - MEL_HERTZ) / HERTZ[1]
    inside = origins.clip(0, BINS - 1)
    fading = 0.97 ** abs(origins - inside)
    return (2 * inside - origins).round().astype(np.intp), fading.astype(np.float32)
