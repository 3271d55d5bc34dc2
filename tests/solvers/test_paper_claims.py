import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import f1_score

import scenekit
from scenekit.solvers.comparison import Problem, compare, f_measure


@given(st.lists(st.tuples(st.integers(0, 4), st.booleans()), min_size=1, max_size=12))
def test_the_f_measure_is_the_best_over_all_thresholds(pairs):
    scores, present = map(np.array, zip(*pairs, strict=True))
    best = max(f1_score(present, scores >= level, zero_division=0) for level in set(scores))
    assert f_measure(scores, present) == pytest.approx(best)


@pytest.mark.slow
def test_all_four_solvers_find_twenty_atoms_at_the_size_of_the_paper():
    results = compare({"cpa": {}, "icpa": {}, "m-bmp": {}, "m-focuss": {}}, Problem(), runs=1)
    assert [result.f_measure > 0.97 for result in results.values()] == [True] * 4


@pytest.mark.filterwarnings("ignore:.*'m-focuss' did not converge")
@pytest.mark.slow
def test_only_cpa_finds_two_atoms_under_a_loud_novel_one():
    problem = Problem(dimensions=250, atoms=2500, present=2, novel_loudness=10)
    results = compare({"cpa": {}, "m-bmp": {}, "m-focuss": {}}, problem, runs=2)
    assert results["cpa"].f_measure > 0.95
    assert max(results["m-bmp"].f_measure, results["m-focuss"].f_measure) < 0.7


@pytest.mark.parametrize("loudness", [1, 10, 1000])
def test_a_novel_atom_leaves_presence_dense_and_small_at_any_loudness(loudness):
    def measure(**contents):
        atoms, observations, _ = Problem(**contents).draw(seed=0)
        presence = np.abs(scenekit.solve(atoms, observations, tolerance=1e-2))
        return presence.max(), np.mean(presence > presence.max() / 10)

    known_peak, known_share = measure(present=1)
    novel_peak, novel_share = measure(present=0, novel_loudness=loudness)
    assert novel_peak < known_peak / 3
    assert novel_share > 0.2 > 0.02 > known_share
