"""A task as the product meets it: some takes, which set the scale, and recordings to search."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from scenekit.base.arrays import Floats
from scenekit.recognisers.calls.outline import Outline, band_of_call
from scenekit.recognisers.calls.picture import Background, Picture, Spectra, pictured, whitening
from scenekit.recognisers.calls.repertoire import shape_of
from scenekit.recognisers.calls.scales import Scale, Shape, grouped, scale_of
from training.calls.scenes import Material, Population, Recording
from training.sounds.signals import RATE, between

SHOTS = {1: 0.15, 2: 0.05, 3: 0.07, 5: 0.53, 8: 0.1, 14: 0.07, 25: 0.022, 50: 0.008}
SUNG_RECORDINGS = 2  # that come after the takes' own, and before those of wild places

Marked = tuple[Picture, Floats]  # with the spans (any, 2) of some calls, in rows


class Task(NamedTuple):
    scale: Scale
    takes: list[Marked]
    named: Marked  # the takes' recording, with the calls that were taught as other sounds
    searched: list[Marked]  # with every call that is sought. The first is the takes' recording.


def task(rng: Generator, material: Material, size: float) -> Task:
    """``size`` scales the recordings that are searched."""
    population = Population(rng, material)
    shots = int(rng.choice(list(SHOTS), p=list(SHOTS.values())))
    stride = int(rng.integers(2, 5)) if rng.random() < 0.1 and shots < 10 else 1  # some go unmarked
    place, decibels = population.place(), rng.triangular(0, 14, 60)
    home = population.singing(population.sought, place, decibels, shots * stride + int(8 * size))
    recordings = [home]
    for _ in range(SUNG_RECORDINGS):
        is_same = rng.random() < (0.8 if population.is_song else 0.3)
        caller = population.sought if is_same else population.sought.another(rng)
        is_here = rng.random() < (0.8 if is_same else 0.4)
        level = decibels + rng.normal(-3, 10) if is_here else rng.uniform(2, 40)
        where, count = place if is_here else population.place(), 1 + int(between(rng, 1, 12) * size)
        recordings.append(population.singing(caller, where, max(level, 3), count))
    recordings += [population.outdoors(size * rng.uniform(50, 130)) for _ in range(3)]

    own = home.marks[home.marks[:, 2] == 0, :2][::stride][:shots]
    names = (
        rng.integers(1, len(population.others) + 1)
        if population.is_song and rng.random() < 0.5
        else 0
    )
    calls = [own, *(home.marks[home.marks[:, 2] == n + 1, :2][:shots] for n in range(names))]
    calls = [spans for spans in calls if len(spans)]
    shapes = [_shape(home, spans) for spans in calls]
    group = next(group for group in grouped(shapes) if 0 in group)
    scale = scale_of([shapes[n] for n in group])

    whole = pictured(scale, home.samples, RATE, np.diff(own).sum())
    takes = [(whole, scale.rows(own))]
    if rng.random() < 0.14 and len(group) == 1:  # each in a file of its own
        room = rng.choice([0, 0, 0.1, 1, 5])
        takes = [_clip(scale, home, span, room) for span in own]
    weights = whitening([picture for picture, _ in takes])
    band = (0.85 * shapes[0].low, 1.15 * shapes[0].high) if rng.random() < 0.15 else None
    named = np.vstack([own[:0], *(calls[n] for n in group if n)])
    return Task(
        scale,
        [(picture.weighted(weights).boxed(scale, band), spans) for picture, spans in takes],
        (whole.weighted(weights), scale.rows(named)),
        [_searched(scale, weights, recording) for recording in recordings],
    )


def _shape(recording: Recording, calls: Floats) -> Shape:
    outlines = [
        Outline(
            *band_of_call(recording.samples, RATE, (start, end), (0, RATE / 2)),
            calls=((start, end),),
        )
        for start, end in calls[:5]
    ]
    return shape_of(outlines, RATE)


def _clip(scale: Scale, recording: Recording, span: Floats, room: float) -> Marked:
    seconds = span[1] - span[0]
    start = max(0, span[0] - room * seconds)
    samples = recording.samples[round(start * RATE) : round((span[1] + room * seconds) * RATE) + 1]
    return pictured(scale, samples, RATE, seconds), scale.rows(span[None] - start)


def _searched(scale: Scale, weights: Floats, recording: Recording) -> Marked:
    power = Spectra(scale, RATE).push(recording.samples, last=True)
    picture = Background(scale).push(power, last=True).weighted(weights)
    return picture, scale.rows(recording.marks[recording.marks[:, 2] == 0, :2])
