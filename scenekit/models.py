"""Which fitted model goes with a dictionary and a solver, and where it is kept.

The default solver's model is cached in the dictionary. Any other goes to the user's cache folder,
so that scanning never writes to a dictionary.
"""

import hashlib
import inspect
import json
import os
import zipfile
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import platformdirs

from scenekit import host
from scenekit.arrays import Floats
from scenekit.detection.model import Model
from scenekit.detection.pipeline import Detector
from scenekit.dictionary import Dictionary, identity
from scenekit.events import NOVEL_LABEL
from scenekit.interfaces import Solver
from scenekit.options import settled
from scenekit.progress import tell
from scenekit.solving import create_solver
from scenekit.writing import replacing

METHOD = 1  # raise this whenever a model fitted before would be wrong for the code now
DEFAULT_SOLVER = "cpa"
KEPT_MODELS = 64
GUEST_SECONDS = 45  # that a solver other than the default may spend on its rehearsal
CONFUSED = 0.2  # the mean chance that one sound must get, while another sounds alone


def detector(
    dictionary: Dictionary,
    solver_name: str = DEFAULT_SOLVER,
    options: Mapping[str, object] | None = None,
    *,
    gpu: bool = False,
) -> Detector:
    """All that the pipeline needs, fitted now if it was not before."""
    solver = create_solver(solver_name, options or {}, audio=True)
    if gpu:
        from scenekit.gpu import require_cupy

        require_cupy()
    key = _key(dictionary, solver, options or {})
    arrays = dictionary.cache if key == dictionary.cache_key else _recall(key)
    if not arrays:
        tell(f"Fitting a model for the solver {solver.name!r}. This is done once.")
        patient = solver.name == DEFAULT_SOLVER and not options
        arrays = _fit(dictionary, solver, seconds=None if patient else GUEST_SECONDS, gpu=gpu)
        _keep(key, arrays)
    frontend = host.create("front end", dictionary.frontend, dictionary.frontend_options)
    return Detector(
        model=Model.from_arrays(arrays, frontend, dictionary.sample_rate),
        names=dictionary.names,
        sensitivities=tuple(map(dictionary.sensitivity, (*dictionary.names, NOVEL_LABEL))),
        solver=solver,
        gpu=gpu,
        key=key,
        taught_rate=min(
            dictionary.sample_rate, max((t.sample_rate for t in dictionary.takes), default=0)
        ),
    )


def refitted(dictionary: Dictionary) -> Dictionary:
    solver = create_solver(DEFAULT_SOLVER, {}, audio=True)
    if (key := _key(dictionary, solver, {})) == dictionary.cache_key:
        return dictionary
    return replace(dictionary, cache_key=key, cache=_fit(dictionary, solver))


def confusable(dictionary: Dictionary) -> dict[str, tuple[str, ...]]:
    names, table = dictionary.names, dictionary.cache.get("confusion")
    if table is None or table.shape != (len(names), len(names)):
        return {}
    confused = np.maximum(table, table.T) >= CONFUSED
    np.fill_diagonal(confused, False)
    return {
        a: tuple(names[i] for i in np.flatnonzero(row))
        for a, row in zip(names, confused, strict=True)
    }


def _fit(
    dictionary: Dictionary, solver: Solver, seconds: float | None = None, gpu: bool = False
) -> dict[str, Floats]:
    from threadpoolctl import threadpool_limits

    from scenekit.learning.fitting import fit

    with threadpool_limits(1):  # more would vary the rounding, and so the dictionary
        return fit(dictionary, solver, seconds=seconds, gpu=gpu).arrays()


def _key(dictionary: Dictionary, solver: Solver, given: Mapping[str, object]) -> str:
    """A digest of all that a fit depends on."""
    options = settled("solver", type(solver), {**solver.audio_defaults, **given})
    facts = [
        METHOD,
        [dictionary.frontend, dict(dictionary.frontend_options), dictionary.sample_rate],
        sorted(map(identity, dictionary.takes)),
        [solver.name, options, "" if solver.name == DEFAULT_SOLVER else _code(solver)],
    ]
    return hashlib.sha256(json.dumps(facts, sort_keys=True, default=str).encode()).hexdigest()[:24]


def _code(solver: Solver) -> str:
    """Its module's source, so that an author who edits a solver never meets the old readout."""
    try:
        return Path(inspect.getfile(type(solver))).read_bytes().decode(errors="replace")
    except (OSError, TypeError):
        return ""


def _folder() -> Path:
    return platformdirs.user_cache_path("scenekit")


def _recall(key: str) -> dict[str, Floats]:
    try:
        with (_folder() / f"{key}.npz").open("rb") as file:
            return dict(np.load(file, allow_pickle=False))
    except (OSError, ValueError, EOFError, zipfile.BadZipFile):
        return {}


def _keep(key: str, arrays: Mapping[str, Floats]) -> None:
    with suppress(OSError):  # without a cache folder, the fit is just done again next time
        _folder().mkdir(parents=True, exist_ok=True)
        with replacing(_folder() / f"{key}.npz") as file:
            np.savez(file, **arrays)  # type: ignore[arg-type]
        for old in sorted(_folder().glob("*.npz"), key=os.path.getmtime)[:-KEPT_MODELS]:
            old.unlink()
