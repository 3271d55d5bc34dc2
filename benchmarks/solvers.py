"""The solvers' speed at the paper's size, and CPA's growth with the number of atoms.

    python benchmarks/solvers.py

Times are CPU seconds on one thread, in float64. It takes about two minutes and 3 GB.
"""

import argparse
import time
import tracemalloc
from functools import partial

import numpy as np
from sklearn.linear_model import MultiTaskLasso
from threadpoolctl import threadpool_limits

import scenekit
from scenekit.solvers.comparison import Problem, f_measure


def stacked_cpa(atoms, observations, regularization=1 / 2.5):
    """CPA as the paper writes it: build Φ, and solve the normal equations."""
    stacked = np.vstack([atoms * (atoms.T @ y) for y in observations.T])
    normal = stacked.T @ stacked
    normal[np.diag_indices_from(normal)] += regularization
    return np.linalg.solve(normal, stacked.T @ observations.T.ravel())


def lasso(atoms, observations):
    """What scikit-learn offers, with a tenth of the penalty at which it would choose no atom."""
    ceiling = np.linalg.norm(atoms.T @ observations, axis=1).max() / len(atoms)
    model = MultiTaskLasso(alpha=ceiling / 10, fit_intercept=False).fit(atoms, observations)
    return np.linalg.norm(model.coef_, axis=0)


def timed(solve, atoms, observations, repeats):
    """The answer, and the median time."""
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        presence = solve(atoms, observations)
        seconds.append(time.process_time() - start)
    return presence, np.median(seconds)


def speed():
    atoms, observations, present = Problem().draw(seed=0)
    exact, slow = timed(stacked_cpa, atoms, observations, repeats=1)
    print("| method | seconds | times faster | F | relative error |\n" + "| --- " * 5 + "|")
    print(f"| building Φ | {slow:.1f} | 1 | {f_measure(exact, present):.2f} | |")
    names = "cpa", "icpa", "m-bmp", "m-focuss"
    methods = {name: partial(scenekit.solve, solver=name) for name in names}
    for name, solve in {**methods, "MultiTaskLasso": lasso}.items():
        presence, seconds = timed(solve, atoms, observations, repeats=5)
        error = np.linalg.norm(presence - exact) / np.linalg.norm(exact)
        print(
            f"| {name} | {seconds:.2f} | {slow / seconds:.0f} | {f_measure(presence, present):.2f} "
            f"| {f'{error:.0e}' if 'cpa' in name else ''} |"
        )


def growth():
    print("\n| M | seconds | peak MB, beside the input | F |\n" + "| --- " * 4 + "|")
    for count in (10_000, 30_000, 100_000):
        atoms, observations, present = Problem(atoms=count).draw(seed=0)
        tracemalloc.start()
        presence, seconds = timed(scenekit.solve, atoms, observations, repeats=1)
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        f = f_measure(presence, present)
        print(f"| {count:,} | {seconds:.1f} | {peak / 1e6:.0f} | {f:.2f} |")


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    with threadpool_limits(1):
        speed()
        growth()
