from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from scenekit.cli import outputs
from scenekit.cli.options import Settings, refuse_unused, set_option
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
@outputs.output_option("-o --output", outputs.TABLES, "Write the figures there too")
@set_option
def compare(
    solvers: tuple[str, ...], output: Path | None, settings: Settings, **sizes: int
) -> None:
    """Compare solvers on the CPA paper's problem.

    Each SOLVER, or each that is installed, looks for a few known atoms: first on their own, then
    under a novel atom that is ten times as loud. F is the F-measure at the best threshold.
    """
    from scenekit.api.evaluating import compare

    refuse_unused(settings, *solvers or host.provided("solver"))
    with outputs.opened(output) as file:
        rows = compare(solvers, options=settings, **sizes)
        if output:
            outputs.write_rows(file, output, rows)
    width = max(len("solver"), *(len(row["solver"]) for row in rows))
    click.echo(f"{'':{width}}  {'known atoms only':>18}  {'with a novel atom':>18}")
    click.echo(f"{'solver':{width}}" + f"  {'F':>8}{'seconds':>10}" * 2)
    for row in rows:
        name, *figures = row.values()
        click.echo(f"{name:{width}}" + ("  {:8.2f}{:10.3f}" * 2).format(*figures))
