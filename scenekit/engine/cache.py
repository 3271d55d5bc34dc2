"""What is derived from each take, once, and kept in the dictionary's cache."""

import hashlib
import json
from dataclasses import replace

import numpy as np

from scenekit import host, progress
from scenekit.arrays import Floats
from scenekit.dictionary import Dictionary, Take, identity
from scenekit.engine.model.layers import weights_digest
from scenekit.engine.spectrogram import Bands
from scenekit.engine.takes import lasting_spectra, observed

METHOD = 2  # raise this whenever the code would derive something else from the same weights
DESIGN = "design."


def refreshed(dictionary: Dictionary) -> Dictionary:
    """With a cache that covers all its takes and no others. Only new takes cost any work."""
    facts = [dictionary.frontend, dict(dictionary.frontend_options), dictionary.sample_rate]
    key = digest([METHOD, weights_digest(), facts])
    if key != dictionary.cache_key:
        frontend = host.create("front end", dictionary.frontend, dictionary.frontend_options)
        design = Bands.designed(frontend, dictionary.sample_rate).design
        dictionary = replace(
            dictionary, cache_key=key, cache={DESIGN + n: a for n, a in design.items()}
        )

    cache = {name: array for name, array in dictionary.cache.items() if name.startswith(DESIGN)}
    new = []
    for take in dictionary.takes:
        if _name("steps", take) in dictionary.cache and _name("spectra", take) in dictionary.cache:
            cache |= {
                name: dictionary.cache[name]
                for name in (_name("steps", take), _name("spectra", take))
            }
        else:
            new.append(take)
    if new:
        bands = bands_of(dictionary)
        for take in progress.track("Reading takes", new):
            power = bands.of_clip(*take.decoded())
            steps = observed(power, is_background=take.role == "background")
            cache[_name("steps", take)] = steps.astype(np.float16)
            cache[_name("spectra", take)] = lasting_spectra(power)
    return replace(dictionary, cache=cache)


def bands_of(dictionary: Dictionary) -> Bands:
    frontend = host.create("front end", dictionary.frontend, dictionary.frontend_options)
    design = {
        n.removeprefix(DESIGN): a for n, a in dictionary.cache.items() if n.startswith(DESIGN)
    }
    return Bands(frontend, dictionary.sample_rate, design)


def cached(dictionary: Dictionary, what: str, takes: list[Take]) -> Floats:
    """The ``"steps"`` or the ``"spectra"`` of some takes, one take's after another's."""
    return np.concatenate([dictionary.cache[_name(what, take)] for take in takes], dtype=np.float32)


def digest(facts: object) -> str:
    return hashlib.sha256(json.dumps(facts, sort_keys=True, default=str).encode()).hexdigest()[:24]


def _name(what: str, take: Take) -> str:
    _, role, entry = identity(take)
    return f"{what}.{role}.{entry}"
