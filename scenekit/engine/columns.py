"""All that the model compares the audio with."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np

from scenekit.base.arrays import Floats, Indexes
from scenekit.dictionary.contents import Dictionary, Role, Take, identity
from scenekit.engine.cache import cached
from scenekit.engine.calibration import Calibration, calibrated, windows_of
from scenekit.engine.lines import BINS, dense
from scenekit.engine.model.layers import Layers, shipped
from scenekit.engine.model.lining import Lined, lined
from scenekit.engine.model.matching import Taught, anything, taught
from scenekit.engine.takes import typical
from scenekit.plugin.interfaces import Solver

GROUP_STEPS = 32  # sounds whose lengths lie this close are compared in one array,
GROUP_SOUNDS = 24  # but no more than stay in the processor's cache

Owner = tuple[str | None, Role]


class _Steps(NamedTuple):
    observations: Floats
    lines: Floats
    takes: Indexes


@dataclass(frozen=True, kw_only=True)
class Columns:
    """A column each: the sounds, each sound's counter-examples, the backgrounds, and the model's
    own "anything". They are ordered by their content, so that no name can change a result."""

    groups: tuple[Taught, ...]  # of much the same length, so that little is padding
    atoms: Floats  # (SIZE, M)
    lined: Lined
    of_sounds: Indexes  # by name; -1 for a call
    of_counters: Indexes  # likewise, or -1 for a sound that has no counter-example
    background: int | None

    def calibrations(self, solver: Solver, cpa: Solver, *, gpu: bool) -> tuple[Calibration, ...]:
        """For the atoms of observations, and for those of lines."""
        steps = [s[n > 0] for g in self.groups for s, n in zip(g.steps, g.shares, strict=True)]
        heights = self.lined.lines[: len(self.lined.places)].toarray()
        lines = np.split(self.lined.observed(heights), self.lined.starts[1:])
        return tuple(
            calibrated(solver, cpa, sounds, atoms, windows_of, gpu=gpu)
            for sounds, atoms in ((steps, self.atoms), (lines, self.lined.atoms))
        )


def by_owner(dictionary: Dictionary) -> dict[Owner, list[Take]]:
    """To the model, what is normal is background."""
    owned = defaultdict(list)
    for take in sorted(dictionary.takes, key=identity):
        owned[take.sound, take.role if take.sound else "background"].append(take)
    return owned


def columns_of(dictionary: Dictionary, callers: set[str]) -> Columns:
    """Its cache must be up to date."""
    layers = Layers(shipped())
    own = anything(layers)
    steps: dict[Owner | None, _Steps] = {
        None: _Steps(own, np.zeros((len(own), BINS), np.float32), np.zeros(len(own), np.intp))
    }
    for owner, takes in by_owner(dictionary).items():
        if owner[0] not in callers:
            steps[owner] = _steps_of(dictionary, takes)
    order = sorted(steps, key=lambda o: (len(steps[o].takes), steps[o].observations.tobytes()))
    sounds = [steps[owner] for owner in order]
    groups = tuple(
        taught(layers, [each.observations for each in group], [each.takes for each in group])
        for _, alike in groupby(sounds, key=lambda each: (len(each.takes) - 1) // GROUP_STEPS)
        for every in [list(alike)]
        for first in range(0, len(every), GROUP_SOUNDS)
        for group in [every[first : first + GROUP_SOUNDS]]
    )
    places = {owner: place for place, owner in enumerate(order)}

    def places_of(role: Role) -> Indexes:
        return np.array([places.get((name, role), -1) for name in dictionary.names], np.intp)

    return Columns(
        groups=groups,
        atoms=np.hstack([group.atoms for group in groups]),
        lined=lined([each.lines for each in sounds], [each.takes for each in sounds]),
        of_sounds=places_of("example"),
        of_counters=places_of("counter-example"),
        background=places.get((None, "background")),
    )


def _steps_of(dictionary: Dictionary, takes: list[Take]) -> _Steps:
    each = [cached(dictionary, "steps", [take]) for take in takes]
    observations, lengths = np.concatenate(each), list(map(len, each))
    kept = typical(observations)
    lines = [
        dense(cached(dictionary, "lines", [take]), len(own))[own]
        for take, own in zip(takes, np.split(kept, np.cumsum(lengths[:-1], dtype=int)), strict=True)
    ]
    return _Steps(
        observations[kept], np.concatenate(lines), np.arange(len(takes)).repeat(lengths)[kept]
    )
