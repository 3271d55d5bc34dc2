"""The sounds of a dictionary that are calls, made ready to listen for."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from scenekit.audio.activity import HIGHEST_SHARE, LOWEST_HERTZ
from scenekit.base.arrays import Floats, Indexes
from scenekit.dictionary.contents import Dictionary
from scenekit.engine.cache import digest, repertoire_of, scales_of
from scenekit.engine.calibration import Calibration, calibrated
from scenekit.engine.calls.finding import Finder
from scenekit.engine.calls.repertoire import Repertoire
from scenekit.engine.calls.spotting import LATE_ROWS
from scenekit.engine.model.judge import CHOSEN
from scenekit.plugin.interfaces import Solver
from scenekit.solvers.running import checked_stream

APART = 100  # observations between two calls, for a solver that keeps state


@dataclass(frozen=True, kw_only=True)
class Calls:
    """The sounds of one scale."""

    key: str  # a digest of the repertoire
    repertoire: Repertoire
    names: tuple[str, ...]
    pauses: tuple[float, ...]  # the seconds without a call that end each one's event
    is_heard: bool  # by the model too, which would call them novel
    calibrations: tuple[Calibration, ...] = ()  # for each sound, unless the solver is CPA

    @property
    def delay(self) -> float:
        """The seconds from a usual call's onset until it is decided."""
        longest = max(sound.shape.seconds for sound in self.repertoire.sounds)
        return 1.5 * longest + LATE_ROWS * self.repertoire.scale.step

    def likeness(self) -> Floats:
        """(sounds, sounds): of their mean calls."""
        standards = self.repertoire.standards
        means = [s.exemplars.traces[s.kinds == CHOSEN].mean(axis=0).ravel() for s in standards]
        return np.atleast_2d(np.corrcoef(means + 1e-9 * np.eye(len(means), len(means[0]))))

    def calibrated(self, solver: Solver, reference: Solver, *, gpu: bool) -> "Calls":
        each = (
            calibrated(solver, reference, [s.exemplars.observations], s.atoms, _alone, gpu=gpu)
            for s in self.repertoire.standards
        )
        return replace(self, calibrations=tuple(each))

    def finder(self, rate: int, solver: Solver, *, gpu: bool) -> Finder:
        def solve_for(sound: int) -> Callable[[Floats], Floats]:
            solve = checked_stream(solver, self.repertoire.standards[sound].atoms, gpu=gpu)
            scaled = self.calibrations[sound] if self.calibrations else np.asarray
            return lambda observations: scaled(solve(*_alone(observations)))

        return Finder(self.repertoire, rate, [solve_for(n) for n in range(len(self.names))])


def calls_of(dictionary: Dictionary, merge: float = 0) -> tuple[Calls, ...]:
    """Its cache must be up to date."""
    found, top = [], HIGHEST_SHARE * dictionary.sample_rate
    for prefix, sounds in scales_of(dictionary):
        repertoire = repertoire_of(dictionary, prefix, sounds, {})
        shapes = [sound.shape for sound in repertoire.sounds]
        pauses = (np.median([outline.pause for _, outline in s.takes]) for s in sounds.values())
        calls = Calls(
            key=digest(sorted(name for name in dictionary.cache if name.startswith(prefix))),
            repertoire=repertoire,
            names=tuple(sounds),
            pauses=tuple(max(merge, float(pause)) for pause in pauses),
            is_heard=any(shape.high > LOWEST_HERTZ and shape.low < top for shape in shapes),
        )
        found.append(calls)
    return tuple(found)


def _alone(observations: Floats) -> tuple[Floats, Indexes]:
    """Each call is a window of its own."""
    return observations[..., None], np.full(len(observations), APART)
