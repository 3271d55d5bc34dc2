"""What is derived from each take, once, and kept in the dictionary's cache."""

import hashlib
import json
from collections import defaultdict
from dataclasses import replace

import numpy as np

from scenekit.audio.activity import within_band
from scenekit.base import progress
from scenekit.base.arrays import Floats
from scenekit.dictionary.contents import Dictionary, Take, identity
from scenekit.engine.calls.outline import Outline, are_calls, outline
from scenekit.engine.calls.repertoire import MOST_TAKES, Taught, learnt
from scenekit.engine.calls.scales import grouped
from scenekit.engine.model.layers import weights_digest
from scenekit.engine.moments import by_second, moments_of
from scenekit.engine.normal.limits import range_of
from scenekit.engine.spectrogram import Bands
from scenekit.engine.takes import lasting_spectra, observed, steady_moments
from scenekit.plugin import host

METHOD = 6  # raise this whenever the code would derive something else from the same weights
DESIGN = "design."


def refreshed(dictionary: Dictionary) -> Dictionary:
    """With a cache that covers all its takes and no others. Only new takes cost any work."""
    facts = [dictionary.frontend, dict(dictionary.frontend_options), dictionary.sample_rate]
    facts.append(dictionary.is_rate_chosen)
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
        derived = ("moments", "range") if take.role == "normal" else ("outline", "spectra")
        names = [_name(what, take) for what in ("steps", "steady", *derived)]
        if all(name in dictionary.cache for name in names):
            cache |= {name: dictionary.cache[name] for name in names}
        else:
            new.append(take)
    if new:
        bands = bands_of(dictionary)
        highest = dictionary.sample_rate / 2 if dictionary.is_rate_chosen else np.inf
        for take in progress.track("Reading takes", new):
            samples, rate = take.decoded()
            power = bands.of_clip(within_band(samples, rate, take.band), rate)
            steps = observed(power, is_background=take.sound is None)
            cache[_name("steps", take)] = steps.astype(np.float16)
            cache[_name("steady", take)] = steady_moments(power, is_example=take.role == "example")
            if take.role == "normal":
                cache[_name("moments", take)] = moments_of(by_second(power))
                cache[_name("range", take)] = range_of(power)[None]
                continue
            cache[_name("outline", take)] = outline(take, dictionary.sample_rate, highest).packed()
            cache[_name("spectra", take)] = lasting_spectra(power)

    old, dictionary = dictionary.cache, replace(dictionary, cache=cache)
    for prefix, sounds in scales_of(dictionary):
        if prefix + "limits" in old:
            cache |= {name: array for name, array in old.items() if name.startswith(prefix)}
        else:
            repertoire = learnt(list(sounds.values()), dictionary.takes_of(None, "background"))
            cache |= {prefix + name: array for name, array in repertoire.arrays().items()}
    return dictionary


def outlines_of(dictionary: Dictionary) -> dict[str, list[tuple[Take, Outline]]]:
    """Each sound's takes, with their outlines."""
    outlines = defaultdict(list)
    for take in sorted(dictionary.takes, key=identity):
        if take.sound and take.role == "example":
            outline = Outline.unpacked(dictionary.cache[_name("outline", take)])
            outlines[take.sound].append((take, outline))
    return outlines


def scales_of(dictionary: Dictionary) -> list[tuple[str, dict[str, Taught]]]:
    """The sounds that are calls, by scale, with what each scale's names in the cache begin with."""
    sounds = {}
    for name, takes in outlines_of(dictionary).items():
        if are_calls(takes):
            takes.sort(
                key=lambda pair: (
                    not pair[1].calls,
                    pair[0].is_found,
                    -len(pair[0].surroundings or b""),
                )
            )
            sounds[name] = Taught(takes[:MOST_TAKES], dictionary.takes_of(name, "counter-example"))
    contents = {
        name: [identity(t)[1:] for t in (*(t for t, _ in sound.takes), *sound.counter_examples)]
        for name, sound in sounds.items()
    }
    names = sorted(sounds, key=contents.__getitem__)  # so that no name can change a result
    backgrounds = [identity(take) for take in dictionary.takes_of(None, "background")]
    groups = [[names[n] for n in group] for group in grouped([sounds[n].shape for n in names])]
    return [
        (
            f"calls.{digest([backgrounds, *map(contents.get, group)])}.",
            {n: sounds[n] for n in group},
        )
        for group in groups
    ]


def bands_of(dictionary: Dictionary) -> Bands:
    frontend = host.create("front end", dictionary.frontend, dictionary.frontend_options)
    design = {
        n.removeprefix(DESIGN): a for n, a in dictionary.cache.items() if n.startswith(DESIGN)
    }
    return Bands(frontend, dictionary.sample_rate, design)


def cached(dictionary: Dictionary, what: str, takes: list[Take]) -> Floats:
    """What was derived from some takes, such as their ``"steps"``, one take's after another's."""
    return np.concatenate([dictionary.cache[_name(what, take)] for take in takes], dtype=np.float32)


def digest(facts: object) -> str:
    return hashlib.sha256(json.dumps(facts, sort_keys=True, default=str).encode()).hexdigest()[:24]


def _name(what: str, take: Take) -> str:
    _, role, entry = identity(take)
    return f"{what}.{role}.{entry}"
