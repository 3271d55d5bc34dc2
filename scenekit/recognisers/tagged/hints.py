"""What a tagger takes a sound for that nobody has taught."""

import numpy as np
import soxr

from scenekit.base.arrays import Floats
from scenekit.plugin.recognising import Tagger
from scenekit.recognisers.tagged import windows

LEAST_ODDS = -1.5  # a probability of about a fifth
# AudioSet's classes that say where a sound is, or only of what broad kind.
VAGUE = ("Inside,", "Outside,", "Silence", "Sound effect", "Animal", "Domestic animals", "Noise")


def hint(tagger: Tagger, samples: Floats, sample_rate: int) -> str | None:
    """Such as "sounds like water tap", from the window that begins with the samples."""
    if not (len(tagger.classes) and samples.any()):
        return None
    length = windows.length_of(tagger)
    samples = soxr.resample(samples, sample_rate, tagger.sample_rate)[:length]
    [odds] = windows.log_odds(tagger, np.pad(samples, (0, length - len(samples)))[None])
    for place in np.argsort(-odds, kind="stable")[: np.count_nonzero(odds > LEAST_ODDS)]:
        if not (name := tagger.classes[place]).startswith(VAGUE):
            name = name.partition(",")[0]
            return f"sounds like {name.lower() if name[1:].islower() else name}"
    return None
