"""A few numbers for how a sound begins, by which two unknown sounds are compared."""

import numpy as np

from scenekit.arrays import Floats
from scenekit.detection.cues import rhythm
from scenekit.detection.observation import GRAIN, SHAPE, TEXTURE, Observer
from scenekit.detection.spectrogram import Bands, Spectrogram
from scenekit.detection.timing import STEP_SECONDS

SECONDS = 1.5  # all that has been heard of a sound when it is announced
LEAD_SECONDS = 2.0  # before it, for the background
ALIKE = 0.45  # the distance within which two fingerprints are of one sound


def fingerprint(samples: Floats, onset: float, bands: Bands) -> Floats:
    """Of the sound that begins ``onset`` seconds into the samples."""
    samples = np.pad(samples, (0, max(0, round(0.3 * bands.sample_rate) - len(samples))))
    power = Spectrogram(bands).push(samples, last=True)
    steps, first = power.mean(axis=1), min(round(onset / STEP_SECONDS), len(power) - 1)
    floor = 1.3 * np.quantile(steps, 0.25, axis=0).astype(np.float32) + 1e-13
    observed = Observer(bands).push(power, np.tile(floor, (len(power), 1)), last=True)
    sound = slice(first, first + round(SECONDS / STEP_SECONDS))
    rows = observed.observations[sound].mean(axis=1)
    mean = np.linalg.norm(rows[:, SHAPE], axis=1) @ rows
    shape, texture, grain = mean[SHAPE], mean[TEXTURE], mean[GRAIN]
    size = np.linalg.norm(shape) + 1e-9
    beat = rhythm(observed.envelope[sound].reshape(1, -1))[0]
    return np.concatenate([shape / size, 0.5 * texture / size, 0.8 * grain / size, 0.3 * beat])
