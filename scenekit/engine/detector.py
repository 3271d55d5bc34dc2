"""A dictionary made ready to listen for: its recognisers, prepared with a solver."""

import inspect
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from scenekit.base.limits import check_number
from scenekit.dictionary.contents import Chosen, Dictionary
from scenekit.engine.cache import digest
from scenekit.engine.context import Band, Bundled, Context, Thresholds
from scenekit.engine.cutting import EVERYDAY_START, threshold_for
from scenekit.engine.reach import taught_rate
from scenekit.engine.solving import DEFAULT_SOLVER, Binder
from scenekit.engine.spectrogram import Bands
from scenekit.engine.timing import FRAME_SECONDS, STEP_SECONDS
from scenekit.errors import blaming
from scenekit.events import ABNORMAL_LABEL, NOVEL_LABEL
from scenekit.plugin.interfaces import Run
from scenekit.plugin.options import settled
from scenekit.plugin.recognising import Recogniser
from scenekit.solvers.gpu import require_cupy
from scenekit.solvers.running import create_solver

LONGEST_MERGE = 3600  # seconds


class Prepared(NamedTuple):
    recogniser: Recogniser
    sounds: tuple[str, ...]
    key: str  # a digest of what it was prepared from


@dataclass(frozen=True, kw_only=True)
class Detector:
    """For any number of streams."""

    names: tuple[str, ...]
    sensitivities: tuple[float, ...]  # of each sound, then of novelty
    abnormal_sensitivity: float
    everyday: bool  # whether talk and music are reported
    has_normal: bool
    merge: float
    gpu: bool
    key: str  # a digest of all that the events depend on
    band_settings: list[object]  # all that blocks depend on
    bands: Bands
    taught_rate: int  # twice the highest frequency that was taught and can be heard
    extents: Mapping[str, Band]  # each sound's band
    prepared: tuple[Prepared, ...]
    tagger: Chosen | None

    @property
    def sample_rate(self) -> int:
        return self.bands.sample_rate

    @property
    def thresholds(self) -> Thresholds:
        *sounds, novel = map(threshold_for, self.sensitivities)
        return Thresholds(
            sounds=dict(zip(self.names, sounds, strict=True)),
            novel=novel,
            everyday=EVERYDAY_START if self.everyday else float("inf"),
            abnormal=threshold_for(self.abnormal_sensitivity),
        )

    @property
    def needed(self) -> dict[str, Prepared]:
        """The recognisers that have anything to do, by name."""
        return {
            each.recogniser.name: each
            for each in self.prepared
            if each.sounds
            or (isinstance(each.recogniser, Bundled) and each.recogniser.is_needed(self.thresholds))
        }

    def run(self, *, live: bool) -> Run:
        """What a sink is told of it."""
        return Run(
            output=sys.stdout,
            live=live,
            sounds=self.names,
            sample_rate=self.sample_rate,
            frequencies=self.bands.frequencies,
            frame_seconds=FRAME_SECONDS,
            step_seconds=STEP_SECONDS,
            has_normal=self.has_normal,
        )


def prepare(
    dictionary: Dictionary,
    solver_name: str = DEFAULT_SOLVER,
    options: Mapping[str, object] | None = None,
    *,
    gpu: bool = False,
    everyday: bool = False,
    merge: float = 0,
    is_remote: bool = False,
) -> Detector:
    """``is_remote`` says that it will run on other machines, so that this one needs no GPU."""
    check_number("The seconds to merge events over", merge, 0, LONGEST_MERGE)
    solver = create_solver(solver_name, options or {}, audio=True)
    if gpu and not is_remote:
        require_cupy()
    context = Context(dictionary)
    context.binder = Binder(
        calibrates=solver_name != DEFAULT_SOLVER or bool(options), gpu=gpu, is_remote=is_remote
    )
    prepared = []
    extents: dict[str, Band] = {}
    for each in context.recognisers:
        if (sounds := context.sounds_of(each)) or isinstance(each, Bundled):
            derived = context.derived(each)
            with blaming("recogniser", each.name):
                each.prepare(derived, solver)
            prepared.append(Prepared(each, sounds, context.key_of(each)))
            extents |= context.extents(each)
    rate = taught_rate(context, extents)
    for each in context.recognisers:
        if isinstance(each, Bundled):
            del each.context  # which holds all the takes, and would be sent to every worker
    sensitivities = tuple(map(dictionary.sensitivity, (*dictionary.names, NOVEL_LABEL)))
    abnormal_sensitivity = dictionary.sensitivity(ABNORMAL_LABEL)
    solver_options = settled("solver", type(solver), {**solver.audio_defaults, **(options or {})})
    facts = [
        [context.key, sensitivities, abnormal_sensitivity, everyday, merge, dictionary.is_search],
        [solver.name, solver_options, _code(solver)],
        [(each.key, _code(each.recogniser)) for each in prepared],
    ]
    return Detector(
        names=dictionary.names,
        sensitivities=sensitivities,
        abnormal_sensitivity=abnormal_sensitivity,
        everyday=everyday,
        has_normal=dictionary.has_normal,
        merge=merge,
        gpu=gpu,
        key=digest(facts),
        band_settings=dictionary.band_settings,
        bands=context.bands,
        taught_rate=rate,
        extents=extents,
        prepared=tuple(prepared),
        tagger=dictionary.tagger,
    )


def _code(plugin: object) -> str:
    """Its module's source, so that a scan is not resumed after its author has edited it."""
    try:
        return Path(inspect.getfile(type(plugin))).read_bytes().decode(errors="replace")
    except (OSError, TypeError):
        return ""
