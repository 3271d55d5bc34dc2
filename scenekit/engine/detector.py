"""A dictionary made ready to listen for, with a solver."""

import inspect
import math
import sys
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from scenekit.base.arrays import Floats
from scenekit.base.limits import check_number
from scenekit.dictionary.contents import Dictionary, identity
from scenekit.engine.cache import bands_of, cached, digest, outlines_of, refreshed, scales_of
from scenekit.engine.calibration import Calibration
from scenekit.engine.callers import Calls, calls_of
from scenekit.engine.columns import Columns, by_owner, columns_of
from scenekit.engine.model.features import BANDS
from scenekit.engine.normal import limits
from scenekit.engine.normal.limits import Normal
from scenekit.engine.reach import taught_rate
from scenekit.engine.spectrogram import Bands
from scenekit.engine.steady import SteadySounds, steady_sounds
from scenekit.engine.timing import FRAME_SECONDS, STEP_SECONDS
from scenekit.events import ABNORMAL_LABEL, NOVEL_LABEL
from scenekit.plugin.interfaces import Run, Solver
from scenekit.plugin.options import settled
from scenekit.solvers.running import create_solver

DEFAULT_SOLVER = "cpa"  # which the readout was trained through
CONFUSABLE = 0.8  # the likeness of two sounds' centres at which either may get the other's name
CONFUSABLE_CALLS = 0.9  # and of two sounds' mean calls
LONGEST_MERGE = 3600  # seconds
SETTLING_SECONDS = 0.5  # that a call may take longer to be decided than the usual one


@dataclass(frozen=True, kw_only=True)
class Detector:
    """For any number of streams. Only the engine reads the fields after ``taught_rate``."""

    names: tuple[str, ...]
    sensitivities: tuple[float, ...]  # of each sound, then of novelty
    everyday: bool  # whether talk and music are reported
    key: str  # a digest of all that the events depend on
    method: str  # a digest of all that blocks and fingerprints depend on
    taught_rate: int  # twice the highest frequency that both the takes and the bands have
    merge: float
    bands: Bands
    extents: Mapping[str, tuple[float, float]]  # each sound's band
    calls: tuple[Calls, ...]
    columns: Columns
    spectra: Floats  # (any, BANDS): of the sounds that can fill a short clip
    steady: SteadySounds
    normal: Normal | None
    abnormal_sensitivity: float
    solver: Solver
    calibrations: tuple[Calibration, ...]  # none for CPA
    gpu: bool

    @property
    def sample_rate(self) -> int:
        return self.bands.sample_rate

    @property
    def frequencies(self) -> Floats:
        return self.bands.frequencies

    def run(self, *, live: bool) -> Run:
        """What a sink is told of it."""
        return Run(
            output=sys.stdout,
            live=live,
            sounds=self.names,
            sample_rate=self.sample_rate,
            frequencies=self.frequencies,
            frame_seconds=FRAME_SECONDS,
            step_seconds=STEP_SECONDS,
            has_normal=self.normal is not None,
        )

    @property
    def novelty_delay(self) -> float:
        """The seconds for which novelty waits to see whether a sound was a call. Whole steps."""
        seconds = max((c.delay + SETTLING_SECONDS for c in self.calls if c.is_heard), default=0)
        return math.ceil(seconds / STEP_SECONDS) * STEP_SECONDS


def prepare(
    dictionary: Dictionary,
    solver_name: str = DEFAULT_SOLVER,
    options: Mapping[str, object] | None = None,
    *,
    gpu: bool = False,
    everyday: bool = False,
    merge: float = 0,
) -> Detector:
    check_number("The seconds to merge events over", merge, 0, LONGEST_MERGE)
    solver = create_solver(solver_name, options or {}, audio=True)
    if gpu:
        from scenekit.solvers.gpu import require_cupy

        require_cupy()
    dictionary = refreshed(dictionary)
    calls = calls_of(dictionary, merge)
    callers = {name for scale in calls for name in scale.names}
    columns, calibrations = columns_of(dictionary, callers), tuple[Calibration, ...]()
    if solver_name != DEFAULT_SOLVER or options:
        reference = create_solver(DEFAULT_SOLVER, {}, audio=True)
        calibrations = columns.calibrations(solver, reference, gpu=gpu)
        calls = tuple(scale.calibrated(solver, reference, gpu=gpu) for scale in calls)
    sensitivities = tuple(map(dictionary.sensitivity, (*dictionary.names, NOVEL_LABEL)))
    abnormal_sensitivity = dictionary.sensitivity(ABNORMAL_LABEL)
    examples = [
        take for take in dictionary.takes if take.role == "example" and take.sound not in callers
    ]
    facts = [
        [dictionary.cache_key, sorted(map(identity, dictionary.takes)), sensitivities, everyday],
        [
            solver.name,
            settled("solver", type(solver), {**solver.audio_defaults, **(options or {})}),
        ],
        [_code(solver), merge, [scale.key for scale in calls]],
        [abnormal_sensitivity, [take.stands_for for take in dictionary.takes_of(None, "normal")]],
    ]
    extents = {
        name: (min(o.low for _, o in takes), max(o.high for _, o in takes))
        for name, takes in outlines_of(dictionary).items()
    }
    top = dictionary.sample_rate / 2
    extents |= {
        n: (min(low, top), min(high, top)) for n, (low, high) in extents.items() if n not in callers
    }
    rate = taught_rate(dictionary, (t for t in dictionary.takes if t.sound not in callers))
    return Detector(
        names=dictionary.names,
        sensitivities=sensitivities,
        everyday=everyday,
        key=digest(facts),
        method=dictionary.cache_key,
        taught_rate=round(max([rate, *(2 * extents[name][1] for name in callers)])),
        merge=merge,
        extents=extents,
        calls=calls,
        bands=bands_of(dictionary),
        columns=columns,
        spectra=cached(dictionary, "spectra", examples)
        if examples
        else np.zeros((0, BANDS), np.float32),
        steady=_steady(dictionary, callers),
        normal=_normal(dictionary),
        abnormal_sensitivity=abnormal_sensitivity,
        solver=solver,
        calibrations=calibrations,
        gpu=gpu,
    )


def confusable(dictionary: Dictionary) -> dict[str, tuple[str, ...]]:
    """For each sound, the others that are much like it."""
    dictionary, names = refreshed(dictionary), dictionary.names
    if not names:
        return {}
    owned = by_owner(dictionary)
    centres = np.stack(
        [cached(dictionary, "steps", owned[n, "example"]).mean(axis=0) for n in names]
    )
    centres /= np.linalg.norm(centres, axis=1, keepdims=True) + 1e-9
    alike = centres @ centres.T >= CONFUSABLE
    for calls in calls_of(dictionary):
        places = [names.index(name) for name in calls.names]
        alike[places] = alike[:, places] = False
        alike[np.ix_(places, places)] = calls.likeness() >= CONFUSABLE_CALLS
    np.fill_diagonal(alike, False)
    return {
        name: tuple(names[n] for n in np.flatnonzero(row))
        for name, row in zip(names, alike, strict=True)
    }


def calls_among(dictionary: Dictionary) -> set[str]:
    """The sounds that are matched call by call, at a scale of their own."""
    return {name for _, sounds in scales_of(refreshed(dictionary)) for name in sounds}


def whole_sounds(dictionary: Dictionary) -> frozenset[str]:
    """The others, which the model hears."""
    return (
        frozenset(dictionary.names) - calls_among(dictionary) if dictionary.takes else frozenset()
    )


def _steady(dictionary: Dictionary, callers: set[str]) -> SteadySounds:
    places = {None: -1} | {
        name: n for n, name in enumerate(dictionary.names) if name not in callers
    }
    owned = defaultdict(list)
    for take in sorted(dictionary.takes, key=identity):
        if take.sound in places:
            owned[places[take.sound]].append(take)
    return steady_sounds({n: cached(dictionary, "steady", takes) for n, takes in owned.items()})


def _normal(dictionary: Dictionary) -> Normal | None:
    if not (takes := dictionary.takes_of(None, "normal")):
        return None
    moments = [cached(dictionary, "moments", [take]) for take in takes]
    weights = np.array([take.stands_for or take.seconds for take in takes])
    return limits.learnt(moments, weights, cached(dictionary, "range", takes))


def _code(solver: Solver) -> str:
    """Its module's source, so that a scan is not resumed after its author has edited it."""
    try:
        return Path(inspect.getfile(type(solver))).read_bytes().decode(errors="replace")
    except (OSError, TypeError):
        return ""
