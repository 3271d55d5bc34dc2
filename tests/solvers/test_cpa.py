import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import scenekit
from scenekit.solvers.running import checked_stream, create_solver
from scenekit_solvers import Tracker


def unit(columns):
    return columns / np.linalg.norm(columns, axis=0)


def draw(n, m, t, seed=0, offset=0.0):
    """An offset makes the atoms as correlated as real spectra are."""
    rng = np.random.default_rng(seed)
    return unit(rng.normal(offset, 1, (n, m))), rng.normal(offset, 1, (n, t))


def stacked(atoms, observations, regularization):
    """Least squares on the paper's Φ, through its singular values."""
    phi = np.vstack([atoms @ np.diag(atoms.T @ y) for y in observations.T])
    left, values, right = np.linalg.svd(phi, full_matrices=False)
    return right.T @ (values / (values**2 + regularization) * (left.T @ observations.T.ravel()))


def error(found, expected):
    return np.linalg.norm(found - expected) / np.linalg.norm(expected)


@pytest.mark.parametrize("solver", ["cpa", "icpa"])
@given(
    n=st.integers(1, 24),
    m=st.integers(1, 60) | st.integers(513, 700),  # direct, and matrix-free
    t=st.integers(1, 30),
    seed=st.integers(0, 99),
    offset=st.sampled_from([0, 2]),
    loudness=st.sampled_from([1e-3, 1, 10]),
    regularization=st.floats(0.01, 10),
)
def test_cpa_matches_the_stacked_least_squares_problem(
    solver, n, m, t, seed, offset, loudness, regularization
):
    atoms, observations = draw(n, m, t, seed, offset)
    found = scenekit.solve(atoms, loudness * observations, solver, regularization=regularization)
    assert error(found, stacked(atoms, loudness * observations, regularization)) < 1e-6


@pytest.mark.parametrize("shape", [(12, 30, 8), (80, 600, 30)])
def test_without_regularization_cpa_is_plain_least_squares(shape):
    atoms, observations = draw(*shape)
    found = scenekit.solve(atoms, observations, regularization=0)
    assert error(found, stacked(atoms, observations, 0)) < 1e-6


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("others", ["orthogonal too", "random"])
def test_presence_is_one_or_zero_if_the_atoms_present_are_orthogonal(others, dtype):
    rng = np.random.default_rng(0)
    atoms = np.linalg.qr(rng.normal(size=(30, 30))).Q
    if others == "random":
        atoms[:, 4:] = unit(rng.normal(size=(30, 26)))
    observations = atoms[:, :4] @ (rng.normal(size=(4, 12)) * [[0.1], [1], [3], [10]])
    found = scenekit.solve(atoms.astype(dtype), observations.astype(dtype), regularization=0)
    assert found == pytest.approx([1] * 4 + [0] * 26, abs=1e-4 if dtype is np.float32 else 1e-8)


@pytest.mark.parametrize(
    ("shape", "duplicate"), [((4, 30, 2), False), ((12, 9, 8), True), ((80, 600, 30), True)]
)
def test_a_singular_problem_without_regularization_is_refused(shape, duplicate):
    atoms, observations = draw(*shape)
    if duplicate:
        atoms[:, 1] = atoms[:, 0]
    with pytest.raises(scenekit.ScenekitError, match="regularization=0 there is no unique answer"):
        scenekit.solve(atoms, observations, regularization=0)


def test_memory_is_linear_in_the_number_of_atoms():
    atoms, observations = draw(20, 10_000, 3)
    tracemalloc.start()
    scenekit.solve(atoms, observations)
    tracker = Tracker(atoms)
    for observation in observations.T:
        tracker.update(observation)
    tracker.presence()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 10 * atoms.nbytes  # an M×M matrix would be 500 times


@pytest.mark.parametrize("m", [40, 200])  # with ΦᵀΦ, and without
def test_each_window_of_a_stream_is_solved_to_the_tolerance(m):
    atoms, frames = draw(16, m, 60, offset=1)
    windows = np.stack(np.split(unit(frames) * np.linspace(0.01, 1, 60), 6, axis=1))
    stream = checked_stream(
        create_solver("cpa", {"tolerance": 0.01, "candidates": 0}, audio=True), atoms
    )
    for window, found in zip(windows, stream(windows, np.full(6, 10)), strict=True):
        assert error(found, stacked(atoms, window, 0.3)) < 0.01


def test_the_tracker_follows_the_recursion_of_the_paper_at_every_step():
    atoms, observations = draw(5, 12, 25)
    tracker, theta, p = Tracker(atoms), np.zeros(12), 2.5 * np.eye(12)
    assert not tracker.presence().any()
    for y in observations.T:
        phi = atoms @ np.diag(atoms.T @ y)
        p -= p @ phi.T @ np.linalg.inv(np.eye(5) + phi @ p @ phi.T) @ phi @ p
        theta += p @ phi.T @ (y - phi @ theta)
        tracker.update(y)
        assert error(tracker.presence(), theta) < 1e-8


@given(n=st.integers(1, 8), t=st.integers(1, 40), forgetting=st.floats(0, 1))
def test_forgetting_fades_the_observations_but_not_the_regularization(n, t, forgetting):
    atoms, observations = draw(n, 10, t)
    expected = stacked(atoms, observations * np.sqrt(forgetting ** np.arange(t)[::-1]), 0.4)
    tracker = Tracker(atoms, forgetting=forgetting)
    for observation in observations.T:
        tracker.update(observation)
    assert error(tracker.presence(), expected) < 1e-6
    assert (
        error(scenekit.solve(atoms, observations, "icpa", forgetting=forgetting), expected) < 1e-6
    )


@pytest.mark.parametrize(
    ("observation", "message"), [(np.ones(4), r"shape \(4,\)"), (np.full(5, np.nan), "NaN")]
)
def test_the_tracker_refuses_a_bad_observation_and_goes_on(observation, message):
    atoms, observations = draw(5, 12, 1)
    tracker = Tracker(atoms)
    tracker.update(observations[:, 0])
    with pytest.raises(scenekit.ScenekitError, match=message):
        tracker.update(observation)
    assert error(tracker.presence(), stacked(atoms, observations, 0.4)) < 1e-6


def test_a_stream_of_icpa_hears_each_frame_once_and_fades_over_gaps():
    atoms, frames = draw(8, 12, 70)
    frames[:, 25:45] = 0
    ends = np.array([15, 20, 25, 60, 65, 70])
    windows = np.stack([frames[:, end - 15 : end] for end in ends])
    solver = create_solver("icpa", {"forgetting": 0.97, "tolerance": 0}, audio=True)
    found = checked_stream(solver, atoms)(windows, np.diff(ends, prepend=10))
    for end, presence in zip(ends, found, strict=True):
        faded = frames[:, :end] * np.sqrt(0.97 ** np.arange(end)[::-1])
        assert error(presence, stacked(atoms, faded, 0.3)) < 1e-4


def test_icpa_stays_sound_over_ten_million_frames_with_long_silences():
    atoms, frames = draw(4, 6, 2000)
    sound = np.tile(unit(frames), (500, 1, 1))  # a million frames
    solver = create_solver("icpa", {"forgetting": 0.99, "tolerance": 0}, audio=True)
    stream, advances = checked_stream(solver, atoms), np.full(500, 2000)
    expected = stacked(atoms, sound[0] * np.sqrt(0.99 ** np.arange(2000)[::-1]), 0.3)
    for _ in range(5):
        assert error(stream(sound, advances)[-1], expected) < 1e-4
        assert not stream(0 * sound, advances)[-1].any()
