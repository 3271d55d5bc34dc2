"""A few numbers for how a sound begins, by which two unknown sounds are compared."""

import numpy as np

from scenekit.base.arrays import Floats
from scenekit.engine.cache import digest
from scenekit.engine.detector import Detector
from scenekit.engine.timing import STEP_SECONDS
from scenekit.recognisers.home.network.encoder import encode
from scenekit.recognisers.home.takes import seen
from scenekit.recognisers.networks.layers import Layers, shipped, weights_digest

METHOD = (
    8  # raise it if the same weights would give other fingerprints: stored ones are then dropped
)
FINGERPRINT_SECONDS = 0.9  # all that has surely been heard of a novel sound when it is announced


def fingerprint_method(detector: Detector) -> str:
    """A digest of all that its fingerprints depend on."""
    return digest([METHOD, weights_digest(), detector.band_settings])


def fingerprint(detector: Detector, samples: Floats, rate: int, onset: float) -> Floats:
    """A unit vector for the sound that begins ``onset`` seconds into the samples.

    The product of two is their likeness, if they were made by the same method.
    """
    power = detector.bands.of_clip(samples[: round((onset + FINGERPRINT_SECONDS) * rate)], rate)
    rows, own = seen(power)
    first = min(max(0, round(onset / STEP_SECONDS) - 1), len(rows) - 1)
    steps = encode(Layers(shipped()), rows[first:]).observations
    mean = (own[first:] + 0.01) @ steps
    return np.asarray(mean / (np.linalg.norm(mean) + 1e-9), np.float32)
