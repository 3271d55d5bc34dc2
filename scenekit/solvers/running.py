"""Calling a solver, with checks on what goes in and on what comes out."""

import os
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from array_api_compat import array_namespace, device, is_array_api_obj, is_cupy_array

from scenekit.base.arrays import Array, Floats, Indexes
from scenekit.errors import ScenekitError, UsageError, blaming
from scenekit.plugin import host
from scenekit.plugin.interfaces import Solver
from scenekit.solvers.gpu import require_cupy

WORKING_COPIES = 4  # that a solver may hold of the atoms, the observations and their projections


def solve(atoms: Array, observations: Array, solver: str = "cpa", **options: object) -> Array:
    """Presence (M,): a score for each atom, in the input's array library, device and float type.

    Args:
        atoms: (N, M), from NumPy, CuPy or the like. They are scaled to unit length.
        observations: (N, T).
        solver: Its name.
        **options: The solver's. Their defaults are the paper's.
    """
    chosen = create_solver(solver, options, audio=False)
    atoms, observations = _matrix("atoms", atoms), _matrix("observations", observations)
    _require_matching(atoms, observations)
    xp = array_namespace(atoms)
    floats = [a.dtype for a in (atoms, observations) if xp.isdtype(a.dtype, "real floating")]
    dtype = xp.result_type(*floats) if floats else xp.float64
    working = xp.result_type(dtype, xp.float32)
    gpu = atoms.device if is_cupy_array(atoms) else None
    sizes = *atoms.shape, observations.shape[1]
    require_memory(*sizes, item_bytes=xp.finfo(working).bits // 8, gpu=gpu)
    atoms = _unit_columns(xp.astype(atoms, working, copy=False))
    observations = xp.astype(observations, working, copy=True)
    _require_finite("observations", observations)
    with blaming("solver", solver):
        answer = chosen.solve(atoms, observations)
    return xp.astype(_checked(solver, answer, (atoms.shape[1],), like=atoms), dtype)


def create_solver(name: str, options: Mapping[str, object], *, audio: bool) -> Solver:
    """The named solver. With ``audio``, its ``audio_defaults`` fill in for options not given."""
    defaults = host.find("solver", name).audio_defaults if audio else {}
    given = {key.replace("-", "_") for key in options}
    kept = {key: value for key, value in defaults.items() if key.replace("-", "_") not in given}
    solver: Solver = host.create("solver", name, {**kept, **options})
    return solver


def checked_stream(
    solver: Solver, atoms: Floats, *, gpu: bool = False
) -> Callable[[Floats, Indexes], Floats]:
    """``solver.stream`` for NumPy float32. The solver sees copies, on the GPU if that is asked."""
    xp = require_cupy() if gpu else np
    own_atoms = xp.array(atoms, dtype=np.float32, order="C")
    if not gpu:
        own_atoms.flags.writeable = False  # a change would spoil every later window
    with blaming("solver", solver.name):
        stream = solver.stream(own_atoms)

    def solve_windows(windows: Floats, advances: Indexes) -> Floats:
        shape = len(windows), atoms.shape[1]
        if len(windows) == 0:
            return np.zeros(shape, np.float32)
        with blaming("solver", solver.name):
            answer = stream(xp.array(windows, dtype=np.float32, order="C"), xp.array(advances))
        presence = _checked(solver.name, answer, shape, like=own_atoms)
        return np.array(xp.asnumpy(presence) if gpu else presence)

    return solve_windows


def require_memory(n: int, m: int, t: int, *, item_bytes: int, gpu: Any = None) -> None:
    """Refuse a problem that cannot fit in this machine, or in ``gpu``, a CuPy device."""
    needed = WORKING_COPIES * item_bytes * (n * m + n * t + m * t)
    if gpu is not None:
        _, total = gpu.mem_info
    elif hasattr(os, "sysconf"):
        total = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    else:  # Windows, which itself refuses an allocation that it cannot back
        return
    if needed > total:
        raise UsageError(
            f"{m:,} atoms and {t:,} observations of {n:,} numbers need about {needed / 1e9:,.0f} "
            f"GB of memory, and there are {total / 1e9:,.0f} GB. Use fewer at a time."
        )


def _matrix(name: str, given: Any) -> Array:
    try:
        matrix = given if is_array_api_obj(given) else np.asarray(given)
    except ValueError as error:
        raise UsageError(f"The {name} are not a matrix: {error}") from error
    if isinstance(matrix, np.ndarray):
        matrix = np.asarray(matrix)  # in a subclass such as numpy.matrix, * means something else
    if not array_namespace(matrix).isdtype(matrix.dtype, ("bool", "integral", "real floating")):
        raise UsageError(
            f"The {name} must be an array of real numbers, not a {type(given).__name__} of "
            f"{matrix.dtype}. Of a complex spectrum, pass the magnitude."
        )
    if matrix.ndim != 2 or 0 in matrix.shape:
        hint = f" For a single one, pass {name}[:, None]." if matrix.ndim == 1 else ""
        raise UsageError(
            f"The {name} must be the columns of a matrix that is not empty, but their shape is "
            f"{matrix.shape}.{hint}"
        )
    return matrix


def _require_matching(atoms: Array, observations: Array) -> None:
    places = [(array_namespace(a), device(a)) for a in (atoms, observations)]
    if places[0] != places[1]:
        first, second = (f"{xp.__name__.split('.')[-1]} on {place}" for xp, place in places)
        raise UsageError(
            f"The atoms are in {first}, but the observations in {second}. Move one of them."
        )
    (n, m), (rows, t) = atoms.shape, observations.shape
    if n != rows:
        turned = {(m, t): "both", (m, rows): "the atoms", (n, t): "the observations"}
        hints = [f" Transpose {which}." for (a, b), which in turned.items() if a == b]
        raise UsageError(
            f"The atoms (N, M) and the observations (N, T) must have as many rows, but their "
            f"shapes are {atoms.shape} and {observations.shape}.{hints[-1] if hints else ''}"
        )


def _require_finite(name: str, matrix: Array) -> None:
    xp = array_namespace(matrix)
    if not xp.all(xp.isfinite(matrix)):
        row, column = (int(where[0]) for where in xp.nonzero(~xp.isfinite(matrix)))
        raise UsageError(
            f"{name}[{row}, {column}] is {float(matrix[row, column])}. Replace it with a finite "
            "number, or leave out that column."
        )


def _unit_columns(atoms: Array) -> Array:
    xp = array_namespace(atoms)
    peaks = xp.maximum(xp.max(atoms, axis=0), -xp.min(atoms, axis=0))
    if not xp.all(xp.isfinite(peaks)):
        _require_finite("atoms", atoms)
    if not xp.all(peaks > 0):
        column = int(xp.argmin(peaks))
        raise UsageError(f"atoms[:, {column}] is all zeros, so it has no direction. Leave it out.")
    atoms = atoms / peaks  # so that the squares neither overflow nor vanish
    atoms /= xp.sqrt(xp.sum(atoms * atoms, axis=0))
    return atoms


def _checked(name: str, answer: Any, shape: tuple[int, ...], *, like: Array) -> Array:
    """A solver's answer as an array of the same kind as ``like``, if it is sound."""
    xp = array_namespace(like)
    try:
        presence = xp.asarray(answer, device=device(like))
        real = xp.isdtype(presence.dtype, ("bool", "integral", "real floating"))
    except (TypeError, ValueError):
        real = False
    if not real:
        fault = f"{answer!r:.60}, which is not an array of real numbers"
    elif presence.shape != shape:
        fault = f"shape {presence.shape}, where {shape} was due: a score for each atom"
    elif not xp.all(xp.isfinite(presence := xp.astype(presence, like.dtype, copy=False))):
        fault = "NaN or infinity"
    else:
        return presence
    raise ScenekitError(
        f"The solver {name!r} answered with {fault}. Choose another solver, or tell its author."
    )
