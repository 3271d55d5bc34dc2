import re
import warnings

import numpy as np
import pytest

import scenekit
from scenekit.plugin import host
from scenekit.solvers.comparison import Problem
from scenekit.solvers.running import checked_stream, create_solver

ATOMS, OBSERVATIONS, PRESENT = Problem(dimensions=30, atoms=50, present=2).draw(seed=0)
WINDOWS, ADVANCES = np.stack([OBSERVATIONS, OBSERVATIONS[::-1]]) / 4, np.array([10, 10])

every_solver = pytest.mark.parametrize("solver", ["cpa", "icpa", "m-bmp", "m-focuss"])


def spoilt(matrix, where, value):
    matrix = matrix.copy()
    matrix[where] = value
    return matrix


@pytest.fixture
def outsider(monkeypatch):
    """Makes a function of atoms and observations the only solver, named 'odd'."""

    def install(function):
        solver = type("Odd", (scenekit.Solver,), {"name": "odd", "solve": staticmethod(function)})
        monkeypatch.setattr(host, "provided", lambda kind: {"odd": solver})
        return solver()

    return install


@every_solver
@pytest.mark.parametrize("dtype", [np.float16, np.float32, np.float64])
def test_the_answer_has_the_float_type_of_the_input(solver, dtype):
    found = scenekit.solve(ATOMS.astype(dtype), OBSERVATIONS.astype(dtype), solver)
    assert found.dtype == dtype
    assert set(np.argsort(found)[-2:]) == set(np.flatnonzero(PRESENT))


def test_lists_of_whole_numbers_are_taken_as_float64():
    found = scenekit.solve([[1, 0], [0, 1]], [[2], [0]], regularization=4)
    assert found.dtype == np.float64
    assert found == pytest.approx([0.5, 0])


@every_solver
def test_the_length_of_an_atom_does_not_matter(solver):
    found = scenekit.solve(ATOMS * np.geomspace(1e-200, 1e200, 50), OBSERVATIONS, solver)
    assert found == pytest.approx(scenekit.solve(ATOMS, OBSERVATIONS, solver), abs=1e-7)


@every_solver
def test_silence_gives_zeros(solver):
    assert not scenekit.solve(ATOMS, 0 * OBSERVATIONS, solver).any()
    stream = checked_stream(create_solver(solver, {}, audio=True), ATOMS)
    assert not stream(0 * WINDOWS, ADVANCES).any()


@every_solver
@pytest.mark.parametrize("loudness", [1e-30, 1, 1e6, 1e30])
@pytest.mark.parametrize("copies", [2, 11])
@pytest.mark.filterwarnings("ignore:.*did not converge")
def test_duplicate_atoms_give_finite_scores_at_any_loudness(solver, loudness, copies):
    atoms, observations = np.tile(ATOMS, copies), loudness * OBSERVATIONS
    found = scenekit.solve(atoms.astype(np.float32), observations.astype(np.float32), solver)
    assert np.isfinite(found).all()
    assert found.any() or loudness < 1


@pytest.mark.parametrize(
    ("atoms", "observations", "message"),
    [
        (ATOMS, OBSERVATIONS[:7], "(30, 50) and (7, 10)"),
        (ATOMS.T, OBSERVATIONS, "Transpose the atoms"),
        (ATOMS, OBSERVATIONS.T, "Transpose the observations"),
        (ATOMS.T, OBSERVATIONS.T, "Transpose both"),
        (ATOMS, OBSERVATIONS[:, 0], "pass observations[:, None]"),
        (ATOMS, OBSERVATIONS[:, :0], "(30, 0)"),
        ([], OBSERVATIONS, "(0,)"),
        ([[1, 2], [3]], OBSERVATIONS, "atoms are not a matrix"),
        ("atoms.npy", OBSERVATIONS, "not a str"),
        (ATOMS, OBSERVATIONS * 1j, "complex128"),
        (ATOMS, spoilt(OBSERVATIONS, (3, 4), np.nan), "observations[3, 4] is nan"),
        (spoilt(ATOMS, (1, 2), -np.inf), OBSERVATIONS, "atoms[1, 2] is -inf"),
        (spoilt(ATOMS, np.s_[:, 7], 0), OBSERVATIONS, "atoms[:, 7] is all zeros"),
        (np.broadcast_to(1.0, (30, 10**12)), OBSERVATIONS, "GB of memory"),
    ],
)
def test_bad_arrays_are_refused_with_the_value(atoms, observations, message):
    with pytest.raises(scenekit.ScenekitError, match=re.escape(message)):
        scenekit.solve(atoms, observations)


@pytest.mark.parametrize(
    ("solver", "options", "message"),
    [
        ("omp", {}, "no solver 'omp'. Choose from: cpa, icpa"),
        ("cpa", {"lam": 1}, "no option 'lam'"),
        ("cpa", {"regularization": -1}, "not -1"),
        ("cpa", {"regularization": np.inf}, "not inf"),
        ("icpa", {"forgetting": 1.5}, "from 0 to 1, not 1.5"),
        ("m-bmp", {"steps": 0}, "not 0"),
        ("m-focuss", {"p": 3}, "not 3"),
    ],
)
def test_bad_options_are_refused_with_the_value(solver, options, message):
    with pytest.raises(scenekit.ScenekitError, match=re.escape(message)):
        scenekit.solve(ATOMS, OBSERVATIONS, solver, **options)


def test_given_options_come_before_audio_defaults_and_those_before_the_papers():
    solver = create_solver("icpa", {"max-steps": "7", "forgetting": "0.5"}, audio=True)
    assert (solver.max_steps, solver.forgetting, solver.regularization) == (7, 0.5, 0.3)
    assert create_solver("icpa", {}, audio=False).regularization == 0.4


@pytest.mark.parametrize("solver", ["cpa", "icpa"])
@pytest.mark.parametrize("count", [1, 12, 50])
def test_candidates_are_solved_for_as_if_there_were_no_other_atoms(solver, count):
    window = WINDOWS[0]
    kept = np.argsort(-((ATOMS.T @ window) ** 2).sum(axis=1))[:count]
    expected = np.zeros(ATOMS.shape[1])
    expected[kept] = scenekit.solve(ATOMS[:, kept], window)
    stream = checked_stream(create_solver(solver, {"candidates": count}, audio=False), ATOMS)
    assert stream(WINDOWS, ADVANCES)[0] == pytest.approx(expected, abs=1e-4)
    assert scenekit.solve(ATOMS, window, solver, candidates=count) == pytest.approx(expected)


@pytest.mark.parametrize("solver", ["cpa", "icpa", "m-focuss"])
def test_a_solver_that_does_not_converge_warns_once(solver):
    stream = checked_stream(create_solver(solver, {"max_steps": 1}, audio=True), ATOMS)
    with warnings.catch_warnings(record=True, action="always") as caught:
        for _ in range(3):
            stream(WINDOWS, ADVANCES)
    assert [warning.category for warning in caught] == [scenekit.ScenekitWarning]
    assert f"{solver!r} did not converge within max_steps=1" in str(caught[0].message)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda atoms, observations: 1 / 0, "ZeroDivisionError"),
        (lambda atoms, observations: np.full(50, np.nan), "NaN"),
        (lambda atoms, observations: atoms.T @ observations, "shape"),
        (lambda atoms, observations: None, "None"),
        (lambda atoms, observations: np.full(50, 1j), "real numbers"),
    ],
)
def test_a_solver_that_fails_is_named(outsider, function, message):
    solver = outsider(function)
    with pytest.raises(scenekit.ScenekitError, match=f"(?s)solver 'odd'.*{message}"):
        scenekit.solve(ATOMS, OBSERVATIONS, "odd")
    with pytest.raises(scenekit.ScenekitError, match=f"(?s)solver 'odd'.*{message}"):
        checked_stream(solver, ATOMS)(WINDOWS, ADVANCES)


def test_a_solver_cannot_change_the_arrays_of_its_caller(outsider):
    def scribble(atoms, observations):
        observations[:] = 0
        atoms[:] = 0
        return atoms[0]

    solver = outsider(scribble)
    atoms, windows = ATOMS.astype(np.float32), WINDOWS.astype(np.float32)
    scenekit.solve(atoms, windows[0], "odd")
    with pytest.raises(scenekit.ScenekitError, match="read-only"):
        checked_stream(solver, atoms)(windows, ADVANCES)
    assert atoms.all()
    assert windows.all()
