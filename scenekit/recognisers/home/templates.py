"""All that the model compares the audio with."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np

from scenekit.base.arrays import Floats, Indexes
from scenekit.dictionary.contents import Role, Take
from scenekit.engine.cache import Arrays
from scenekit.engine.solving import Binder, Bound
from scenekit.plugin.interfaces import Solver
from scenekit.recognisers.home.lines import BINS, dense
from scenekit.recognisers.home.network.line_cues import LineTemplates, line_templates
from scenekit.recognisers.home.network.matching import (
    WINDOW_STEPS,
    SoundGroup,
    anything,
    sound_group,
)
from scenekit.recognisers.home.takes import typical
from scenekit.recognisers.networks.layers import Layers, shipped

GROUP_STEPS = 32  # sounds whose lengths lie this close are compared in one array,
GROUP_SOUNDS = 24  # but no more than stay in the processor's cache

Owner = tuple[str | None, Role]


class _Steps(NamedTuple):
    observations: Floats
    lines: Floats
    takes: Indexes


@dataclass(frozen=True, kw_only=True)
class Templates:
    """One each for the sounds, each sound's counter-examples, the backgrounds, and the model's
    own "anything". They are ordered by their content, so that no name can change a result."""

    groups: tuple[SoundGroup, ...]  # of much the same length, so that little is padding
    atoms: Floats  # (SIZE, M)
    lines: LineTemplates
    of_sounds: Indexes  # the place of each sound's template, or -1 for one that has no take
    of_counters: Indexes  # likewise, of its counter-examples'
    background: int | None

    def bound(self, binder: Binder, solver: Solver) -> tuple[Bound, Bound]:
        """The solver with the atoms of observations, and with those of lines."""
        steps = (s[n > 0] for g in self.groups for s, n in zip(g.steps, g.shares, strict=True))
        return (
            binder.bound(solver, self.atoms, steps, _windows),
            binder.bound(solver, self.lines.atoms, self._observed_lines(), _windows),
        )

    def _observed_lines(self) -> Iterator[Floats]:
        heights = self.lines.lines[: len(self.lines.places)].toarray()
        yield from np.split(self.lines.observed(heights), self.lines.starts[1:])


def _windows(observations: Floats) -> tuple[Floats, Indexes]:
    windows = np.lib.stride_tricks.sliding_window_view(observations, WINDOW_STEPS, axis=0)
    return windows, np.ones(len(windows), np.intp)


def templates_of(derived: Mapping[Take, Arrays], names: Sequence[str]) -> Templates:
    layers = Layers(shipped())
    own = anything(layers)
    steps: dict[Owner | None, _Steps] = {
        None: _Steps(own, np.zeros((len(own), BINS), np.float32), np.zeros(len(own), np.intp))
    }
    owned = defaultdict(list)
    for take, arrays in derived.items():  # to the model, what is normal is background
        owned[take.sound, take.role if take.sound else "background"].append(arrays)
    steps |= {owner: _steps_of(takes) for owner, takes in owned.items()}
    order = sorted(steps, key=lambda o: (len(steps[o].takes), steps[o].observations.tobytes()))
    sounds = [steps[owner] for owner in order]
    groups = tuple(
        sound_group(layers, [each.observations for each in group], [each.takes for each in group])
        for _, alike in groupby(sounds, key=lambda each: (len(each.takes) - 1) // GROUP_STEPS)
        for every in [list(alike)]
        for first in range(0, len(every), GROUP_SOUNDS)
        for group in [every[first : first + GROUP_SOUNDS]]
    )
    places = {owner: place for place, owner in enumerate(order)}

    def places_of(role: Role) -> Indexes:
        return np.array([places.get((name, role), -1) for name in names], np.intp)

    return Templates(
        groups=groups,
        atoms=np.hstack([group.atoms for group in groups]),
        lines=line_templates([each.lines for each in sounds], [each.takes for each in sounds]),
        of_sounds=places_of("example"),
        of_counters=places_of("counter-example"),
        background=places.get((None, "background")),
    )


def _steps_of(takes: list[Arrays]) -> _Steps:
    lengths = [len(take["steps"]) for take in takes]
    observations = np.concatenate([take["steps"] for take in takes], dtype=np.float32)
    kept = typical(observations)
    lines = [
        dense(take["lines"].astype(np.float32), len(own))[own]
        for take, own in zip(takes, np.split(kept, np.cumsum(lengths[:-1], dtype=int)), strict=True)
    ]
    return _Steps(
        observations[kept], np.concatenate(lines), np.arange(len(takes)).repeat(lengths)[kept]
    )
