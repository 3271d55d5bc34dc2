"""What is derived from each take, once, and kept in the dictionary's cache."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import cast

import numpy as np

from scenekit.audio.activity import within_band
from scenekit.audio.bandwidth import top_of
from scenekit.base import progress
from scenekit.base.arrays import Floats
from scenekit.dictionary.contents import Dictionary, Role, Take, identity
from scenekit.engine.calls.outline import Outline, are_calls, outline
from scenekit.engine.calls.repertoire import MOST_TAKES, Outlined, Repertoire, Taught, learnt
from scenekit.engine.calls.scales import grouped
from scenekit.engine.lines import FineSpectrogram, sparse
from scenekit.engine.model.layers import CALL_WEIGHTS, weights_digest
from scenekit.engine.moments import by_second, moments_of
from scenekit.engine.normal.limits import range_of
from scenekit.engine.spectrogram import Bands
from scenekit.engine.takes import lasting_spectra, observed, steady_moments
from scenekit.plugin import host

METHOD = 8  # raise this whenever the code would derive something else from the same weights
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
        names = [_name(what, take) for what in ("steps", "lines", "steady", *derived)]
        if all(name in dictionary.cache for name in names):
            names.append(_name("top", take))  # which earlier releases did not keep
            cache |= {name: dictionary.cache[name] for name in names if name in dictionary.cache}
        else:
            new.append(take)
    if new:
        bands = bands_of(dictionary)
        highest = dictionary.sample_rate / 2 if dictionary.is_rate_chosen else np.inf
        for take in progress.track("Reading takes", new):
            samples, rate = take.decoded()
            cache[_name("top", take)] = np.array([top_of(samples, rate)], np.float32)
            samples = bands.clip(within_band(samples, rate, take.band), rate)
            power = bands.of_clip(samples, bands.sample_rate)
            fine = FineSpectrogram(bands.sample_rate).push(samples, len(power))
            steps, lines = observed(power, fine, is_background=take.sound is None)
            cache[_name("steps", take)] = steps.astype(np.float16)
            cache[_name("lines", take)] = sparse(lines)
            cache[_name("steady", take)] = steady_moments(power, is_example=take.role == "example")
            if take.role == "normal":
                cache[_name("moments", take)] = moments_of(by_second(power))
                cache[_name("range", take)] = range_of(power)[None]
                continue
            cache[_name("outline", take)] = outline(take, dictionary.sample_rate, highest).packed()
            cache[_name("spectra", take)] = lasting_spectra(power)

    old, dictionary = dictionary.cache, replace(dictionary, cache=cache)
    for prefix, sounds in scales_of(dictionary):
        repertoire_of(dictionary, prefix, sounds, old)
    return dictionary


def repertoire_of(
    dictionary: Dictionary, prefix: str, sounds: dict[str, Taught], old: Mapping[str, Floats]
) -> Repertoire:
    """What its cache lacks for that is taken from an ``old`` one, or derived, and added to it."""

    def keep(name: str, make: Callable[[], Floats]) -> Floats:
        if (key := prefix + name) not in cache:
            cache[key] = old[key] if key in old else make()
        return cache[key]

    cache = cast(dict[str, Floats], dictionary.cache)
    return learnt(list(sounds.values()), dictionary.takes_of(None, "background"), keep)


def outlines_of(dictionary: Dictionary, role: Role = "example") -> dict[str, list[Outlined]]:
    """Each sound's takes, with their outlines."""
    outlines = defaultdict(list)
    for take in sorted(dictionary.takes, key=identity):
        if take.sound and take.role == role:
            outline = Outline.unpacked(dictionary.cache[_name("outline", take)])
            outlines[take.sound].append((take, outline))
    return outlines


def scales_of(dictionary: Dictionary) -> list[tuple[str, dict[str, Taught]]]:
    """The sounds that are calls, by scale, with what each scale's names in the cache begin with."""
    counter_examples = outlines_of(dictionary, "counter-example")
    sounds = {
        name: Taught(sorted(takes, key=_worth)[:MOST_TAKES], counter_examples[name])
        for name, takes in outlines_of(dictionary).items()
        if are_calls(takes)
    }
    contents = {name: [identity(t)[1:] for t, _ in sound.chosen] for name, sound in sounds.items()}
    names = sorted(sounds, key=contents.__getitem__)  # so that no name can change a result
    groups = [[names[n] for n in group] for group in grouped([sounds[n].shape for n in names])]
    return [
        (
            f"calls.{digest([weights_digest(CALL_WEIGHTS), *map(contents.get, group)])}.",
            {n: sounds[n] for n in group},
        )
        for group in groups
    ]


def _worth(outlined: Outlined) -> tuple[bool, bool, int, float]:
    """The takes that tell most come first, and those of one stretch in order, with no gap."""
    take, outline = outlined
    return not outline.calls, take.is_found, -len(take.surroundings or b""), take.onset


def bands_of(dictionary: Dictionary) -> Bands:
    frontend = host.create("front end", dictionary.frontend, dictionary.frontend_options)
    design = {
        n.removeprefix(DESIGN): a for n, a in dictionary.cache.items() if n.startswith(DESIGN)
    }
    return Bands(frontend, dictionary.sample_rate, design)


def cached(dictionary: Dictionary, what: str, takes: list[Take]) -> Floats:
    """What was derived from some takes, such as their ``"steps"``, one take's after another's."""
    return np.concatenate([dictionary.cache[_name(what, take)] for take in takes], dtype=np.float32)


def top_of_take(dictionary: Dictionary, take: Take) -> float:
    """The highest frequency that it holds."""
    kept = dictionary.cache.get(_name("top", take))
    return top_of(*take.decoded()) if kept is None else float(kept[0])


def digest(facts: object) -> str:
    return hashlib.sha256(json.dumps(facts, sort_keys=True, default=str).encode()).hexdigest()[:24]


def _name(what: str, take: Take) -> str:
    _, role, entry = identity(take)
    return f"{what}.{role}.{entry}"
