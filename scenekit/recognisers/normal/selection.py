"""From normal recordings to the takes that a dictionary keeps of them."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from scenekit.base.arrays import Floats
from scenekit.dictionary.contents import Dictionary, Take, identity
from scenekit.dictionary.normal import Stretch
from scenekit.engine.context import Context
from scenekit.engine.spectrogram import Bands
from scenekit.recognisers.normal.choosing import KEPT_SECONDS, Piece, representative
from scenekit.recognisers.normal.moments import by_second, moments_of


def normal_takes(dictionary: Dictionary, stretches: Iterable[Stretch]) -> list[Take]:
    """Those that stand for all the stretches, as this dictionary hears them."""
    bands = Context(replace(dictionary, takes=())).bands
    pieces = (
        Piece(each, each.seconds, each.seconds, _typical(bands, each.samples, each.true_rate))
        for each in stretches
    )
    return [piece.audio.take(piece.stands_for) for piece in representative(pieces)]


def with_normal_trimmed(dictionary: Dictionary, new: Iterable[Take]) -> Dictionary:
    """With no more normal sound than is kept. A short new added stays whole: it was given to
    mend something, though it stands for little beside a day."""
    takes = dictionary.takes_of(None, "normal")
    if sum(take.seconds for take in takes) <= KEPT_SECONDS:
        return dictionary
    bands = Context(replace(dictionary, takes=())).bands
    added = {identity(take): take.seconds for take in new if take.role == "normal"}
    spared = added if sum(added.values()) <= KEPT_SECONDS / 4 else {}
    pieces = (
        Piece(
            take,
            take.seconds,
            take.stands_for or take.seconds,
            _typical(bands, *take.decoded()),
            is_spared=identity(take) in spared,
        )
        for take in takes
    )
    kept = [replace(p.audio, stands_for=round(p.stands_for, 2)) for p in representative(pieces)]
    return replace(dictionary, takes=(*(t for t in dictionary.takes if t.role != "normal"), *kept))


def _typical(bands: Bands, samples: Floats, rate: int) -> Floats:
    return np.asarray(np.median(moments_of(by_second(bands.of_clip(samples, rate))), axis=0))
