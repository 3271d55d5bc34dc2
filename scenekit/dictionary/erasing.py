"""Taking the audio of deleted takes out of other takes' surroundings.

It is sought by its samples, since a take does not say which recording it was cut from.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from scenekit.base.arrays import Floats, Mask
from scenekit.dictionary.contents import Dictionary, Take, in_context
from scenekit.dictionary.takes import as_flac

WINDOW = 16  # samples by which a place is recognised; a power of two
STRIDE = 256  # between the windows of a take that are sought
MIXER = np.uint64(0x9E3779B97F4A7C15)  # odd, with well spread bits


class Eraser:
    def __init__(self, deleted: Sequence[Take]) -> None:
        self._deleted = deleted
        self._samples = [take.decoded()[0] for take in deleted]
        self._probes: dict[int, list[tuple[int, int]]] = defaultdict(list)  # a take, and a place
        for number, samples in enumerate(self._samples):
            hashes = _hashes(samples)
            for place in {*range(0, len(hashes), STRIDE), len(hashes) - 1} - {-1}:
                if np.ptp(samples[place : place + WINDOW]):  # digital silence is everywhere
                    self._probes[int(hashes[place])].append((number, place))
        self._sought = np.sort(np.fromiter(self._probes, np.uint64))

    def sharing(self, takes: Sequence[Take]) -> list[Take]:
        """Those that hold some of the deleted audio themselves."""
        return [take for take in takes if self._found_in(take.decoded()[0]).any()]

    def erased(self, dictionary: Dictionary) -> Dictionary:
        """The same object if no surroundings held any. Each take keeps its own audio there."""
        neighbours = defaultdict(list)
        for take in dictionary.takes:
            if take.surroundings and take.surroundings != take.flac:
                neighbours[take.surroundings].append(take)
        changed = {take.id: take for own in neighbours.values() for take in self._spliced(own)}
        if not changed:
            return dictionary
        return replace(dictionary, takes=tuple(changed.get(t.id, t) for t in dictionary.takes))

    def _spliced(self, takes: list[Take]) -> Iterator[Take]:
        """Of takes that share their surroundings."""
        samples, rate = in_context(takes[0])
        is_cut = self._found_in(samples)
        for take in self._deleted:  # one that was brought down to full scale has other samples
            if take.surroundings == takes[0].surroundings:
                is_cut[_span(take)] = True
        if not is_cut.any():
            return
        for take in takes:
            is_cut[_span(take)] = False
        if not is_cut.any():
            return
        flac, _ = as_flac(samples[~is_cut], round(rate / takes[0].expansion))
        for take in takes:
            onset = np.count_nonzero(~is_cut[: _span(take).start]) / rate
            yield replace(take, surroundings=flac, onset=float(onset))

    def _found_in(self, samples: Floats) -> Mask:
        found, hashes = np.zeros(len(samples), bool), _hashes(samples)
        if not len(self._sought):
            return found
        nearest = np.searchsorted(self._sought, hashes).clip(max=len(self._sought) - 1)
        shifts = {
            (number, at - place)
            for at in np.flatnonzero(self._sought[nearest] == hashes).tolist()
            for number, place in self._probes[int(hashes[at])]
        }
        for number, shift in shifts:
            own = self._samples[number][max(0, -shift) : len(samples) - shift]
            there = slice(max(0, shift), max(0, shift) + len(own))
            found[there] |= np.array_equal(own, samples[there])
        return found


def _span(take: Take) -> slice:
    """Where a take lies in its surroundings."""
    first = round(take.onset * take.sample_rate)
    return slice(first, first + len(take.decoded()[0]))


def _hashes(samples: Floats) -> NDArray[np.uint64]:
    """Of each window, made from those of its two halves."""
    hashes = samples.view(np.uint32).astype(np.uint64)
    for level in range(WINDOW.bit_length() - 1):
        earlier = hashes[: -(2**level)] * MIXER
        hashes = (earlier ^ (earlier >> np.uint64(29 + level))) + hashes[2**level :]
    return hashes
