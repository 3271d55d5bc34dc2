import csv
import math
from pathlib import Path
from typing import Any

import click

import scenekit
from scenekit.cli.messages import table

GROUPINGS = ("sound", "site", "day", "hour")


@click.command()
@click.argument("path", metavar="TABLE")
@click.option(
    "--by",
    multiple=True,
    type=click.Choice(GROUPINGS),
    help="Count by this. Repeatable. Default: all four. A site is a recording's folder.",
)
@click.option(
    "--min-score", default=0.0, type=click.FloatRange(0, 1), help="Leave out lower scores."
)
@click.option("-o", "--output", type=click.Path(path_type=Path, dir_okay=False), help="A CSV file.")
def counts(path: str, by: tuple[Any, ...], min_score: float, output: Path | None) -> None:
    """Count the calls in a scan's table.

    Those that are marked wrong are left out.
    """
    from scenekit.base.limits import check_number
    from scenekit.batch.output import output_file, refuse_overwriting
    from scenekit.tables.cells import inert

    check_number("--min-score", min_score, 0, 1)
    review, by = scenekit.Review(path), tuple(dict.fromkeys(by)) or GROUPINGS
    found = review.counts(by, rows=review.select(scores=(min_score, math.inf), order="table"))
    header = (*by, "calls")
    if output:
        refuse_overwriting(output, [Path(path)])
        with output_file(output) as file:
            file.write("\ufeff")  # without this mark, Excel takes UTF-8 for a code page
            rows = ((*map(inert, kind), count) for kind, count in found.items())
            csv.writer(file, lineterminator="\n").writerows([header, *rows])
    else:
        table(header, [(*(word or "-" for word in kind), count) for kind, count in found.items()])
