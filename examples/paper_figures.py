"""Draw Figures 3 to 6 of the CPA paper (Otazu, arXiv:1701.00573).

pip install ".[plot]"
python examples/paper_figures.py FOLDER [--quick]
"""

import warnings
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import click
import numpy as np
from tqdm import tqdm

import scenekit
from scenekit.solvers.comparison import NOVEL_LOUDNESS, Problem, compare

try:
    from matplotlib.figure import Figure
except ModuleNotFoundError:
    raise SystemExit('The figures need Matplotlib. Run `pip install ".[plot]"`.') from None

SOLVERS = {"cpa": "C0", "m-bmp": "C1", "m-focuss": "C2"}  # with their colours
CONDITIONS = {"without the novel atom": 0.0, "with the novel atom": NOVEL_LOUDNESS}


@dataclass(frozen=True)
class Size:
    problem: Problem
    runs: int
    crowds: tuple[int, ...]  # the values of k in Figure 3
    handfuls: tuple[int, ...]  # and in Figure 5
    regularizations: tuple[float, ...]


PAPER = Size(
    Problem(),
    runs=10,
    crowds=(1, 20, 40, 60, 80, 100, 120),
    handfuls=(1, 2, 5, 10, 20, 40, 60),
    regularizations=(1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1),
)
QUICK = Size(
    Problem(dimensions=60, atoms=300, present=4),
    runs=1,
    crowds=(1, 4, 16),
    handfuls=(1, 2, 4),
    regularizations=(1e-5, 1e-3, 1e-1),
)


@cache
def mean_f(problem, runs, solver, **options):
    return compare({solver: options}, problem, runs=runs)[solver].f_measure


def sweep(label, points, runs):
    """Mean F at each point: a problem, a solver and its options. The figures are printed too."""
    bar = tqdm(points, desc=label, leave=False, disable=None)
    means = [mean_f(problem, runs, solver, **options) for problem, solver, options in bar]
    click.echo(f"{label:<45}" + " ".join(f"{mean:.2f}" for mean in means))
    return means


def plot_scores(axes, problem, solver, title):
    atoms, observations, present = problem.draw(seed=0)
    presence = scenekit.solve(atoms, observations, solver)
    axes.plot(presence, color=SOLVERS[solver], linewidth=0.6)
    axes.plot(np.flatnonzero(present), presence[present], "ko", markersize=4, fillstyle="none")
    axes.set_title(f"{solver.upper()}, {title}", fontsize=10)
    axes.set(xlabel="atom", ylabel="score")


def plot_f_against_k(axes, size, problem, counts, title):
    for (solver, colour), marker in zip(SOLVERS.items(), "osx", strict=True):
        points = [(replace(problem, present=k), solver, {}) for k in counts]
        means = sweep(f"{solver}, {title}", points, size.runs)
        axes.plot(
            counts, means, color=colour, marker=marker, fillstyle="none", label=solver.upper()
        )
    axes.set_title(title, fontsize=10)
    axes.set(xlabel="atoms present, k", ylabel="F-measure", ylim=(0, 1.05))
    axes.legend(loc="lower right")


def figure_3(size):
    """Without a novel atom: scores, and F as the number of atoms present grows."""
    figure = Figure(figsize=(9, 5.5), layout="constrained")
    *panels, last = figure.subplots(2, 2).flat
    for axes, solver in zip(panels, SOLVERS, strict=True):
        plot_scores(axes, size.problem, solver, f"k = {size.problem.present}")
    plot_f_against_k(last, size, size.problem, size.crowds, "without the novel atom")
    return figure


def figure_4(size):
    """Scores for one known atom, and for a novel atom alone at two loudnesses."""
    figure = Figure(figsize=(10, 6.5), layout="constrained")
    cases = {
        "a known atom": replace(size.problem, present=1),
        "a novel atom": replace(size.problem, present=0, novel_loudness=1),
        "the same, 10 times louder": replace(size.problem, present=0, novel_loudness=10),
    }
    for row, solver in zip(figure.subplots(3, 3, sharey="row"), SOLVERS, strict=True):
        for axes, (title, problem) in zip(row, cases.items(), strict=True):
            plot_scores(axes, problem, solver, title)
    return figure


def figure_5(size):
    """Scores for two known atoms, and F against k, without and with the novel atom."""
    figure = Figure(figsize=(9, 9), layout="constrained")
    columns = figure.subplots(4, 2, height_ratios=(1, 1, 1, 1.6)).T
    for (*panels, last), (title, loudness) in zip(columns, CONDITIONS.items(), strict=True):
        problem = replace(size.problem, present=2, novel_loudness=loudness)
        for axes, solver in zip(panels, SOLVERS, strict=True):
            plot_scores(axes, problem, solver, f"k = 2, {title}")
        plot_f_against_k(last, size, problem, size.handfuls, title)
    return figure


def figure_6(size):
    """M-FOCUSS on two known atoms: F against λ, without and with the novel atom."""
    figure = Figure(figsize=(6, 3.5), layout="constrained")
    axes = figure.subplots()
    for (title, loudness), style in zip(CONDITIONS.items(), ("C2s--", "C2o-"), strict=True):
        problem = replace(size.problem, present=2, novel_loudness=loudness)
        points = [(problem, "m-focuss", {"regularization": λ}) for λ in size.regularizations]
        means = sweep(f"m-focuss against λ, {title}", points, size.runs)
        axes.semilogx(size.regularizations, means, style, label=title)
    axes.set(title="M-FOCUSS, k = 2", xlabel="λ", ylabel="F-measure", ylim=(0, 1.05))
    axes.legend(loc="lower left")
    return figure


@click.command()
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path))
@click.option("--quick", is_flag=True, help="Draw a far smaller problem, in seconds.")
def main(folder, quick):
    """Write paper-3.png to paper-6.png into FOLDER."""
    # The paper stops M-FOCUSS after 500 steps, converged or not.
    warnings.filterwarnings("ignore", ".*'m-focuss' did not converge", scenekit.ScenekitWarning)
    folder.mkdir(parents=True, exist_ok=True)
    for number, draw in enumerate((figure_3, figure_4, figure_5, figure_6), start=3):
        click.echo(f"Figure {number}. {draw.__doc__}")
        draw(QUICK if quick else PAPER).savefig(folder / f"paper-{number}.png", dpi=80)


if __name__ == "__main__":
    main()
