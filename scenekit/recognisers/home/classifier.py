"""From observations to the model's verdicts: the part of a stream that knows the dictionary."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from scenekit.base.arrays import Floats
from scenekit.engine.solving import Bound
from scenekit.engine.spectrogram import Bands
from scenekit.recognisers.home.network.common import KINDS
from scenekit.recognisers.home.network.encoder import Encoded
from scenekit.recognisers.home.network.line_cues import line_cues
from scenekit.recognisers.home.network.matching import ATOMS, likeness, presence
from scenekit.recognisers.home.network.readout import (
    EVENT,
    EVERYDAY,
    NOVEL,
    Evidence,
    Verdicts,
    read_out,
)
from scenekit.recognisers.home.steady import SteadySounds
from scenekit.recognisers.home.templates import Templates
from scenekit.recognisers.networks.layers import Layers, shipped
from scenekit.recognisers.normal.limits import Normal

CELLS_AT_ONCE = 2000  # steps times templates, so that the arrays stay in the processor's cache,
LEAST_STEPS = 50  # but not so few steps that copying what each layer remembers costs more
VETO = 60  # log odds lost for each unit by which a counter-example is nearer than the sound
NEARNESS_DOUBLINGS = 3  # that nearness is a mean over 2³ steps
ABSENT = -30  # the log odds of a sound that has no template
NORMAL_ODDS = 2  # by which an event is less probable than that no background is heard


class Knowledge(NamedTuple):
    """All that the home model has from a dictionary."""

    sounds: tuple[str, ...]
    kinds: tuple[str | None, ...]  # which of the common sounds each is
    bands: Bands
    templates: Templates
    solver: Bound
    line_solver: Bound
    spectra: Floats  # (any, BANDS): of the sounds that can fill a short clip
    steady: SteadySounds
    normal: Normal | None


class Odds(NamedTuple):
    """Log odds, with a row for each step."""

    known: Floats  # (steps, sounds)
    novel: Floats
    everyday: Floats  # (steps, 2): of talk and of music
    event: Floats  # that there is any
    counter: Floats  # (steps, sounds): of their counter-examples
    common: Floats  # (steps, KINDS)
    presence: Floats  # (steps, sounds, ATOMS): no log odds, and for its own step
    prominence: Floats  # the share of its novelty that a step keeps

    @classmethod
    def of_quiet(cls, steps: int, sounds: int) -> Self:
        """What the network says, on average, where nothing sounds."""
        shapes = (sounds,), (), (2,), (), (sounds,), (len(KINDS),), (sounds, ATOMS), ()
        values = -7.5, -5, -5, -5, -7.5, -10, 0, 0
        pairs = zip(shapes, values, strict=True)
        return cls._make(np.full((steps, *shape), value, np.float32) for shape, value in pairs)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        return cls._make(
            np.concatenate(each, dtype=np.float32) for each in zip(*parts, strict=True)
        )


class Heard(NamedTuple):
    """Some steps, as far as no dictionary changes them."""

    observations: Floats
    context: Floats
    heights: Floats  # of the fine bins


class Classifier:
    def __init__(self, knowledge: Knowledge) -> None:
        self._templates = knowledge.templates
        self._layers = Layers(shipped())
        self._solve = knowledge.solver.stream()
        self._solve_lines = knowledge.line_solver.stream()
        self._nature = np.vstack([group.nature for group in self._templates.groups])

    def push(self, heard: Heard) -> Odds:
        """Each row is for the step LAG_STEPS before its own."""
        parts = 1 + len(heard.context) // max(LEAST_STEPS, CELLS_AT_ONCE // len(self._nature))
        split = (np.array_split(array, parts) for array in heard)
        return Odds.joined([self._judge(*part) for part in zip(*split, strict=True)])

    def _judge(self, observations: Floats, context: Floats, heights: Floats) -> Odds:
        layers, templates = self._layers, self._templates
        alike = np.hstack(
            [likeness(layers, observations, g, str(n)) for n, g in enumerate(templates.groups)]
        )
        solved: list[Floats] = []

        def solve(joined: Floats) -> Floats:
            solved.append(self._solve(joined))
            return solved[0]

        cues = layers.join(alike, presence(layers, observations, templates.atoms, solve))
        lines = line_cues(layers, heights, templates.lines, self._solve_lines)
        evidence = Evidence(cues, self._nature), Evidence(lines, templates.lines.nature)
        verdicts = read_out(layers, Encoded(observations, context), *evidence)
        nearness = layers.running("nearness", alike[..., 1], NEARNESS_DOUBLINGS, np.add)
        theta = solved[0].reshape(len(observations), -1, ATOMS)[:, templates.of_sounds]
        return self._heeding(verdicts, nearness / 2**NEARNESS_DOUBLINGS, theta)

    def _heeding(self, verdicts: Verdicts, nearness: Floats, theta: Floats) -> Odds:
        """A counter-example takes a sound's name away, and a background is not novel."""
        templates, scene = self._templates, verdicts.scene
        known, counter = (
            np.where(places >= 0, verdicts.known[:, places], ABSENT)
            for places in (templates.of_sounds, templates.of_counters)
        )
        novel, everyday, event = scene[:, NOVEL], scene[:, EVERYDAY], scene[:, EVENT]
        if (has := templates.of_counters >= 0).any():
            lead = nearness[:, templates.of_counters[has]] - nearness[:, templates.of_sounds[has]]
            known[:, has] -= VETO * np.maximum(lead, 0)
        if templates.background is not None:
            usual = verdicts.known[:, templates.background]
            event = np.minimum(event, -usual - NORMAL_ODDS)
            novel = np.minimum(novel, -usual)
        common = np.full((len(known), len(KINDS)), ABSENT, np.float32)
        return Odds(known, novel, everyday, event, counter, common, theta, np.ones_like(novel))
