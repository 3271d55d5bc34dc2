"""A dictionary made ready to listen for, with a solver."""

import inspect
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

import numpy as np

from scenekit.arrays import Floats, Indexes
from scenekit.dictionary import Dictionary, Role, Take, identity
from scenekit.engine.cache import bands_of, cached, digest, refreshed
from scenekit.engine.calibration import Calibration, calibrated
from scenekit.engine.model.features import BANDS
from scenekit.engine.model.layers import Layers, shipped
from scenekit.engine.model.matching import Taught, anything, taught
from scenekit.engine.spectrogram import Bands
from scenekit.engine.takes import typical
from scenekit.events import NOVEL_LABEL
from scenekit.interfaces import Solver
from scenekit.options import settled
from scenekit.solving import create_solver

DEFAULT_SOLVER = "cpa"  # which the readout was trained through
CONFUSABLE = 0.8  # the likeness of two sounds' centres at which either may get the other's name

_Owner = tuple[str | None, Role]


@dataclass(frozen=True, kw_only=True)
class Columns:
    """All that the model compares the audio with, a column each: the sounds, each sound's
    counter-examples, the backgrounds, and the model's own "anything".

    They are ordered by their content, so that no name can change a result.
    """

    groups: tuple[Taught, ...]  # of much the same length, so that little is padding
    atoms: Floats  # (SIZE, M)
    of_sounds: Indexes  # by name
    of_normal: Indexes  # the counter-examples and the backgrounds
    of_counters: Indexes  # (any, 2): a sound's place among the names, and a column that is not it


@dataclass(frozen=True, kw_only=True)
class Detector:
    """For any number of streams. Only the engine reads the fields after ``taught_rate``."""

    names: tuple[str, ...]
    sensitivities: tuple[float, ...]  # of each sound, then of novelty
    everyday: bool  # whether talk and music are reported
    key: str  # a digest of all that the events depend on
    method: str  # a digest of all that blocks and fingerprints depend on
    taught_rate: int  # twice the highest frequency that both the takes and the bands have
    bands: Bands
    columns: Columns
    spectra: Floats  # (any, BANDS): of the sounds that can fill a recording from its first sample
    solver: Solver
    calibration: Calibration | None
    gpu: bool

    @property
    def sample_rate(self) -> int:
        return self.bands.sample_rate

    @property
    def frequencies(self) -> Floats:
        return self.bands.frequencies


def prepare(
    dictionary: Dictionary,
    solver_name: str = DEFAULT_SOLVER,
    options: Mapping[str, object] | None = None,
    *,
    gpu: bool = False,
    everyday: bool = False,
) -> Detector:
    solver = create_solver(solver_name, options or {}, audio=True)
    if gpu:
        from scenekit.gpu import require_cupy

        require_cupy()
    dictionary = refreshed(dictionary)
    columns, calibration = _columns(dictionary), None
    if solver_name != DEFAULT_SOLVER or options:
        reference = create_solver(DEFAULT_SOLVER, {}, audio=True)
        calibration = calibrated(solver, reference, columns.groups, columns.atoms, gpu=gpu)
    sensitivities = tuple(map(dictionary.sensitivity, (*dictionary.names, NOVEL_LABEL)))
    examples = [take for take in dictionary.takes if take.role == "example"]
    facts = [
        [dictionary.cache_key, sorted(map(identity, dictionary.takes)), sensitivities, everyday],
        [
            solver.name,
            settled("solver", type(solver), {**solver.audio_defaults, **(options or {})}),
        ],
        _code(solver),
    ]
    highest_rate = max((take.sample_rate for take in dictionary.takes), default=0)
    return Detector(
        names=dictionary.names,
        sensitivities=sensitivities,
        everyday=everyday,
        key=digest(facts),
        method=dictionary.cache_key,
        taught_rate=min(dictionary.sample_rate, highest_rate),
        bands=bands_of(dictionary),
        columns=columns,
        spectra=cached(dictionary, "spectra", examples)
        if examples
        else np.zeros((0, BANDS), np.float32),
        solver=solver,
        calibration=calibration,
        gpu=gpu,
    )


def confusable(dictionary: Dictionary) -> dict[str, tuple[str, ...]]:
    """For each sound, the others that are much like it."""
    dictionary, names = refreshed(dictionary), dictionary.names
    if not names:
        return {}
    owned = _by_owner(dictionary)
    centres = np.stack(
        [cached(dictionary, "steps", owned[n, "example"]).mean(axis=0) for n in names]
    )
    centres /= np.linalg.norm(centres, axis=1, keepdims=True) + 1e-9
    alike = centres @ centres.T >= CONFUSABLE
    np.fill_diagonal(alike, False)
    return {
        name: tuple(names[n] for n in np.flatnonzero(row))
        for name, row in zip(names, alike, strict=True)
    }


def _by_owner(dictionary: Dictionary) -> dict[_Owner, list[Take]]:
    owned = defaultdict(list)
    for take in sorted(dictionary.takes, key=identity):
        owned[take.sound, take.role].append(take)
    return owned


def _columns(dictionary: Dictionary) -> Columns:
    layers = Layers(shipped())
    steps: dict[_Owner | None, Floats] = {None: anything(layers)}
    for owner, takes in _by_owner(dictionary).items():
        steps[owner] = typical(cached(dictionary, "steps", takes))
    order = sorted(steps, key=lambda owner: (len(steps[owner]), steps[owner].tobytes()))
    by_length = groupby((steps[owner] for owner in order), key=lambda rows: (len(rows) - 1) // 32)
    groups = tuple(taught(layers, list(sounds)) for _, sounds in by_length)
    column = {owner: place for place, owner in enumerate(order)}
    counters = [
        (place, column[owner])
        for place, name in enumerate(dictionary.names)
        for owner in list[_Owner]([(name, "counter-example"), (None, "background")])
        if owner in column
    ]
    return Columns(
        groups=groups,
        atoms=np.hstack([group.atoms for group in groups]),
        of_sounds=np.array([column[name, "example"] for name in dictionary.names], np.intp),
        of_normal=np.array(
            [n for owner, n in column.items() if owner and owner[1] != "example"], np.intp
        ),
        of_counters=np.array(counters, np.intp).reshape(-1, 2),
    )


def _code(solver: Solver) -> str:
    """Its module's source, so that a scan is not resumed after its author has edited it."""
    try:
        return Path(inspect.getfile(type(solver))).read_bytes().decode(errors="replace")
    except (OSError, TypeError):
        return ""
