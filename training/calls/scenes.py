"""Recordings of a made-up species, as a person would have marked them."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from scenekit.base.arrays import Floats
from training.calls.places import Beds, Place
from training.calls.shapes import click
from training.calls.species import Species, Syllables, drawn
from training.sounds.signals import RATE, between, faded, unit


class Material(NamedTuple):
    beds: Beds
    syllables: Syllables


class Recording(NamedTuple):
    samples: Floats
    marks: Floats  # (any, 3): onset and offset in seconds, and which call: 0 is the one sought


class Population:
    """One species, its other calls and its neighbours, and the ways of whoever marks it."""

    def __init__(self, rng: Generator, material: Material) -> None:
        self.rng, self._material = rng, material
        self.sought = sought = drawn(rng, material.syllables)
        self.is_song = rng.random() < (0.55 if sought.looseness < 0.6 else 0.15)
        count = rng.integers(2, 7) if self.is_song else rng.choice([0, 0, 1, 2])
        self.others = [self._relative() for _ in range(count)]
        self._other_calls = [[other.call(rng)] for other in self.others]
        self._gap = (
            between(rng, 0.08, 1.2) if self.is_song or rng.random() < 0.3 else between(rng, 0.8, 14)
        )
        self._ragged, self._bout = between(rng, 0.05, 0.8), between(rng, 1.5, 25)
        self._unsteady = between(rng, 1.5, 4 if self.is_song else 10)  # in dB
        self._restless = rng.uniform(0, 0.35 if self.is_song else 1.1)  # how far a caller drifts
        self._has_far_callers = rng.random() < 0.08  # which nobody marks
        sloppiness = between(rng, 0.01, 0.16) if rng.random() < 0.75 else 0
        margins = abs(rng.normal(0, 2 * sloppiness, 2)) - 0.3 * sloppiness
        self._margins = margins + (sought.form is click) * rng.uniform(0, 0.7), sloppiness

    def place(self, *, is_wild: bool = False) -> Place:
        return Place(self.rng, self._material.beds, self.sought.seconds, is_wild=is_wild)

    def singing(self, caller: Species, place: Place, decibels: float, calls: int) -> Recording:
        """So many calls, among the caller's other ones."""
        rng, usual = self.rng, self.sought.seconds
        levels = [place.level(calls[0]) for calls in ([caller.call(rng)], *self._other_calls)]
        gains = np.r_[1, rng.lognormal(0, 0.5, len(self.others))] * levels * 10 ** (decibels / 20)
        time, sounds, marks = usual * between(rng, 0.2, 20), [], []
        caller = replace(caller, individual=caller.individual or int(rng.integers(2**62)))
        drift, memory = rng.normal(size=4), rng.uniform(0.8, 0.98)
        for which in self._order():
            call = (
                self._other_call(which - 1)
                if which
                else caller.drifted(*self._restless * drift[:3]).call(rng)
            )
            drift = memory * drift + (1 - memory**2) ** 0.5 * rng.normal(size=4)
            sway = self._unsteady * (drift[3] + rng.normal(0, 0.5))
            heard = place.heard(call, distance=10 ** np.clip(-sway / 35, -0.4, 0.4))
            sounds.append((time, heard * np.float32(gains[which] * 10 ** (sway / 20))))
            marks.append((*self._marked(time, call), which))
            time += len(call) / RATE + usual * self._gap * rng.lognormal(0, self._ragged)
            if not (calls := calls - (which == 0)):
                break
            if rng.random() < 1 / self._bout / (1 + 3 * self.is_song):
                time += usual * between(rng, 2, 25)
        seconds = time + usual * between(rng, 0.5, 20)
        if rng.random() < 0.1:  # the recording stops within a call
            seconds = marks[-1][0] + rng.uniform(0.45, 1) * (marks[-1][1] - marks[-1][0])
        if self._has_far_callers and decibels > 20:
            far = place.heard(caller.another(rng).call(rng), 3) * np.float32(
                gains[0] * between(rng, 0.02, 0.1)
            )
            sounds += [(rng.uniform(0, seconds), far) for _ in marks]
        sounds += self._chorus(place, seconds, rng.choice([0, 0, 0, 1, 1, 2]), decibels + 3)
        return self._recorded(place, seconds, sounds, marks)

    def outdoors(self, lengths: float) -> Recording:
        """Some other place, with many other callers and a lone call or two."""
        rng, place = self.rng, self.place(is_wild=True)
        seconds, marks = lengths * self.sought.seconds, []
        sounds = list(self._chorus(place, seconds, rng.choice([0, 1, 2, 3, 4]), 35))
        for time in rng.uniform(0, 0.95 * seconds, rng.choice([0, 1, 1, 2])):
            call = self.sought.another(rng).call(rng)
            gain = place.level(call) * 10 ** (rng.uniform(4, 38) / 20)
            sounds.append((time, place.heard(self._noisy(call, 0.3)) * np.float32(gain)))
            marks.append((*self._marked(time, call), 0))
        return self._recorded(place, seconds, sounds, marks)

    def _relative(self) -> Species:
        sought = self.sought
        if self.rng.random() < 0.5 and len(sought.seeds) < 4 and not hasattr(sought.form, "func"):
            return sought.near(self.rng)
        other = drawn(self.rng, self._material.syllables, like=sought)
        ways = sought.looseness, sought.pitches, sought.paces
        return Species(other.form, other.seeds[:1], other.seconds, other.hertz, *ways)

    def _other_call(self, which: int) -> Floats:
        """After a few, they recur, to save time."""
        calls = self._other_calls[which]
        if len(calls) < 7:
            calls.append(self.others[which].call(self.rng))
            return calls[-1]
        return calls[self.rng.integers(len(calls))]

    def _order(self) -> Iterator[int]:
        """A song has a fixed order, in which a syllable may be repeated."""
        rng, count = self.rng, 1 + len(self.others)
        while True:
            for which in ((n + count // 2) % count for n in range(count)):
                if self.is_song:
                    yield from [which] * (1 + (self._bout > 12) * int(rng.integers(4)))
                elif which == 0 or rng.random() < 0.4:
                    yield which

    def _noisy(self, call: Floats, chance: float) -> Floats:
        """Noise may come with a sound: breath, a wingbeat, or the hiss that a gate lets through."""
        rng, hisses = self.rng, self._material.beds["hiss"]
        if rng.random() > chance:
            return call
        hiss = hisses[rng.integers(len(hisses))][rng.integers(RATE) :][: len(call)]
        return call + np.float32(between(rng, 0.05, 1.5)) * unit(
            faded(hiss, *[0.05 * len(call) / RATE] * 2)
        )

    def _marked(self, time: float, call: Floats) -> tuple[float, float]:
        seconds, (margins, sloppiness) = len(call) / RATE, self._margins
        before, after = seconds * (margins + self.rng.normal(0, 0.6 * sloppiness, 2))
        return time - before, time + seconds + after

    def _chorus(
        self, place: Place, seconds: float, count: int, loudest: float
    ) -> Iterator[tuple[float, Floats]]:
        rng = self.rng
        for _ in range(count):
            species = drawn(rng, self._material.syllables, like=self.sought)
            calls = [species.call(rng) for _ in range(3)]
            gain = place.level(calls[0]) * 10 ** (rng.uniform(min(0, loudest), loudest) / 20)
            calls = [place.heard(self._noisy(call, 0.15), 1.5) for call in calls]
            time, gap = rng.uniform(0, seconds / 2), between(rng, 1.2, 12)
            for _ in range(int(between(rng, 2, 20))):
                yield time, calls[rng.integers(3)] * np.float32(gain * rng.lognormal(0, 0.4))
                time += (
                    species.seconds * gap * (1 + rng.exponential(0.3) + 8 * (rng.random() < 0.15))
                )

    def _recorded(
        self,
        place: Place,
        seconds: float,
        sounds: list[tuple[float, Floats]],
        marks: list[tuple[float, float, int]],
    ) -> Recording:
        samples = place.bed(round(seconds * RATE))
        for time, sound in sounds:
            room = samples[round(time * RATE) :][: len(sound)]
            room += sound[: len(room)]
        if self.rng.random() < 0.08:
            limit = abs(samples).max() * between(self.rng, 0.08, 0.8)
            samples = samples.clip(-limit, limit)
        kept = np.reshape(marks, (-1, 3))
        kept[:, :2] = kept[:, :2].clip(0, seconds)
        return Recording(samples, kept[kept[:, 1] > kept[:, 0]])
