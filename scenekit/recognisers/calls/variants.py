"""Calls of varying length. The network looks at one scale, so some sounds are sought at several."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from scenekit.base.arrays import Floats
from scenekit.dictionary.contents import Take, in_context
from scenekit.recognisers.calls.outline import Outline, band_of_call, bursts_in
from scenekit.recognisers.calls.repertoire import Outlined, Repertoire

LONGER = (1.6, 2.2)  # times the usual take. Those that are longer are sought at their own scale.
SONG_SECONDS = 0.5  # from which a call may be a song: of several notes, at a pace of its own
CORE = 0.6  # of a song's length, under which its loud part is sought alone, as from afar
SUBSET_ODDS = -0.8  # since either rests on fewer takes, and gives a call another chance
DRAWN_OUT = 1.6  # times as slow as its takes, at which a song is sought too,
DRAWN_OUT_ODDS = -2  # but must be so much clearer


def subsets(
    chosen: list[Outlined], core: Callable[[Take, Outline], Floats]
) -> Iterator[list[Outlined]]:
    """Takes to learn again at a scale of their own. ``core`` is ``core_of``, with a cache."""
    lengths = np.array([outline.calls[0][1] - outline.calls[0][0] for _, outline in chosen])
    usual = np.median(lengths)
    for places in dict.fromkeys(tuple(np.flatnonzero(lengths > n * usual)) for n in LONGER):
        if places:
            yield [chosen[place] for place in places]
    if usual > SONG_SECONDS:
        songs = (pair for pair, length in zip(chosen, lengths, strict=True) if length >= usual)
        cores = ((take, core(take, outline)) for take, outline in songs)
        if found := [(take, Outline.unpacked(packed)) for take, packed in cores if len(packed)]:
            yield found


def core_of(take: Take, outline: Outline) -> Floats:
    """The packed outline of a song's loud part, or nothing if that is most of it."""
    (samples, rate), (start, end) = in_context(take), outline.calls[0]
    band = outline.low, outline.high
    bursts = bursts_in(samples[round(start * rate) : round(end * rate)], rate, *band)
    call = start + min(bursts)[0], start + max(bursts)[1]
    if call[1] - call[0] >= CORE * (end - start):
        return np.zeros(0)
    return Outline(*band_of_call(samples, rate, call, band), calls=(call,)).packed()


def drawn_out(repertoire: Repertoire) -> Repertoire | None:
    """At a scale at which a slower song looks as its takes did, if it has any song."""
    if max(sound.shape.seconds for sound in repertoire.sounds) <= SONG_SECONDS:
        return None
    scale = repertoire.scale
    return replace(repertoire, scale=replace(scale, hop=round(DRAWN_OUT * scale.hop)))
