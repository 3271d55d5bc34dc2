"""Fine spectra in a byte for each bin, so that the whole corpus fits in memory."""

import numpy as np
from numpy.typing import NDArray

from scenekit.base.arrays import Floats

Packed = NDArray[np.uint8]

LEAST = 1e-8  # of the sound's level
UNIT = np.float32(0.115)  # in natural logarithms: half a decibel


def packed(power: Floats) -> Packed:
    return np.asarray((np.log(power / LEAST + 1) / UNIT).round().clip(0, 255), np.uint8)


def unpacked(codes: Packed, gains: Floats) -> Floats:
    power: Floats = codes * UNIT
    np.exp(power, out=power)
    power *= LEAST * gains
    return power
