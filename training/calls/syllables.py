"""Real calls: the syllables of the pool's animals and people, and its short effects."""

import re
from pathlib import Path

import numpy as np
import soundfile
from scipy.ndimage import uniform_filter, uniform_filter1d
from scipy.signal import istft, stft

from scenekit.base.arrays import Floats
from training.sounds.pool import KINDS
from training.sounds.signals import faded, unit

ANIMALS = r"bird|frog|goose|raven|coyote|killdeer|fox|squirrel|crane|toad|vireo|snipe|wolves|chorus"
FRAMES = 6, 220  # the shortest and the longest syllable, in steps of half a frame
MOST = 60  # of one source


def syllables(pool: Path) -> dict[str, list[list[Floats]]]:
    """By kind, each source's syllables. One recorded at 48 kHz plays three times slower."""
    effects = sorted((pool / "effects").iterdir())
    folders = {
        "animals": [
            *(f for f in sorted((pool / "nature").iterdir()) if re.search(ANIMALS, f.name)),
            *(f for f in effects if re.search(KINDS["nature"], f.name)),
        ],
        "people": sorted((pool / "people").iterdir()) + sorted((pool / "speech").iterdir())[::3],
        "things": [f for f in effects if not re.search(r"preview|loop|^antum", f.name)][::2],
    }
    sources = {kind: map(_of_source, some) for kind, some in folders.items()}
    return {kind: [source for source in some if source] for kind, some in sources.items()}


def _of_source(folder: Path) -> list[Floats]:
    found = []
    for path in sorted(folder.iterdir())[:8]:
        samples, rate = soundfile.read(path, 3_000_000, dtype="float32", always_2d=True)
        found += _cut(
            np.pad(samples[:, 0], 1024), 512 if rate > 16_000 else 256, len(samples) > 4 * rate
        )
    return found[:MOST]


def _cut(samples: Floats, frame: int, has_background: bool) -> list[Floats]:
    """What stands well clear of the background, which is taken off."""
    spectra = stft(samples, nperseg=frame)[2]
    power = uniform_filter(abs(spectra) ** 2, 3) + 1e-20
    quiet = np.median(power, axis=1, keepdims=True) * has_background
    spectra *= np.maximum(1 - 4 * quiet / power, 0) * (np.arange(len(power)) > 2)[:, None]
    clean = istft(spectra, nperseg=frame)[1]
    levels = uniform_filter1d((abs(spectra) ** 2).sum(axis=0), 3)
    is_on = levels > max(levels.max() / 1000, 2 * np.median(levels) * has_background)
    found = []
    for first, end in np.flatnonzero(np.diff(is_on, prepend=False, append=False)).reshape(-1, 2):
        peak = levels[first:end].max()
        loud = first + np.flatnonzero(levels[first:end] > peak / 200)
        if FRAMES[0] <= loud[-1] - loud[0] <= FRAMES[1] and peak > levels.max() / 50:
            found.append(unit(faded(clean[loud[0] * frame // 2 : loud[-1] * frame // 2], 1e-3)))
    return found
