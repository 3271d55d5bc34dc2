import warnings
from collections.abc import Callable
from typing import Any

import click

from scenekit.cli.options import Settings, refuse_unused, set_option
from scenekit.errors import warn
from scenekit.plugin import host


def _count(name: str, default: int, meaning: str) -> Callable[[Any], Any]:
    return click.option(
        name, type=click.IntRange(min=1), default=default, show_default=True, help=meaning
    )


@click.command()
@click.argument("solvers", metavar="[SOLVER]...", nargs=-1)
@_count("--present", 2, "Known atoms in the observations, k.")
@_count("--atoms", 10_000, "Atoms to choose from, M.")
@_count("--dimensions", 500, "Numbers in an atom, N.")
@_count("--observations", 10, "Observations, T.")
@_count("--runs", 10, "Random problems to average over.")
@set_option
def compare(solvers: tuple[str, ...], runs: int, settings: Settings, **sizes: int) -> None:
    """Compare solvers on the CPA paper's problem.

    Each SOLVER, or each that is installed, looks for a few known atoms: first on their own, then
    under a novel atom that is ten times as loud. F is the F-measure at the best threshold.
    """
    from scenekit.solvers.comparison import NOVEL_LOUDNESS, Problem, compare

    chosen = {name: settings.get(name, {}) for name in solvers or host.provided("solver")}
    refuse_unused(settings, *chosen)
    with warnings.catch_warnings(record=True) as caught:
        plain, masked = (
            compare(chosen, Problem(**sizes, novel_loudness=loudness), runs=runs)
            for loudness in (0.0, NOVEL_LOUDNESS)
        )
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        warn(message)  # once, and not once for each problem
    width = max(map(len, ["solver", *chosen]))
    click.echo(f"{'':{width}}  {'known atoms only':>18}  {'with a novel atom':>18}")
    click.echo(f"{'solver':{width}}" + f"  {'F':>8}{'seconds':>10}" * 2)
    for name in chosen:
        cells = (f"  {r.f_measure:8.2f}{r.seconds:10.3f}" for r in (plain[name], masked[name]))
        click.echo(f"{name:{width}}" + "".join(cells))
