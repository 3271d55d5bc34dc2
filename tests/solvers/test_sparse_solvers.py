"""M-BMP and M-FOCUSS against their definitions, written out the slow way."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import scenekit
from scenekit.solvers.comparison import Problem

problems = st.builds(
    Problem,
    dimensions=st.integers(2, 20),
    atoms=st.integers(3, 40),
    observations=st.integers(1, 25),
    present=st.integers(1, 3),
)


@given(problem=problems, steps=st.integers(1, 30))
def test_mbmp_matches_a_pursuit_that_keeps_its_residual(problem, steps):
    atoms, observations, _ = problem.draw(seed=0)
    residual, amplitudes = observations.copy(), np.zeros((problem.atoms, problem.observations))
    for _ in range(steps):
        best = max(range(problem.atoms), key=lambda i: np.linalg.norm(atoms[:, i] @ residual))
        row = atoms[:, best] @ residual
        amplitudes[best] += row
        residual -= np.outer(atoms[:, best], row)
    found = scenekit.solve(atoms, observations, "m-bmp", steps=steps)
    assert found == pytest.approx(np.linalg.norm(amplitudes, axis=1), abs=1e-9)


@given(problem=problems, p=st.sampled_from([0, 0.5, 0.8]))
def test_mfocuss_matches_the_iteration_on_full_matrices(problem, p):
    atoms, observations, _ = problem.draw(seed=0)
    gamma = np.eye(problem.atoms)
    for _ in range(500):
        inverse = np.linalg.inv(atoms @ gamma @ atoms.T + 1e-3**0.5 * np.eye(len(atoms)))
        amplitudes = gamma @ atoms.T @ inverse @ observations
        gamma = np.diag(np.mean(amplitudes**2, axis=1) ** (1 - p / 2))
        gamma[gamma < 1e-4] = 0
    found = scenekit.solve(atoms, observations, "m-focuss", p=p)
    assert found == pytest.approx(np.linalg.norm(amplitudes, axis=1), abs=1e-5)
