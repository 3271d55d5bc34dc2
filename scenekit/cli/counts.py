import csv
import math
from pathlib import Path
from typing import Any

import click

import scenekit
from scenekit.cli.messages import say, table
from scenekit.cli.options import table_options
from scenekit.reports.groupings import GROUPINGS


@click.command()
@click.argument("path", metavar="TABLE")
@click.option(
    "--by",
    multiple=True,
    type=click.Choice(GROUPINGS),
    help="Count by this. Repeatable. Default: all four. A site is a folder, less any date.",
)
@click.option("--sound", metavar="NAME", help="Count only this one.")
@click.option(
    "--min-score", default=0.0, type=click.FloatRange(0, 1), help="Leave out lower scores."
)
@click.option("--confirmed", is_flag=True, help="Count only the rows that a reviewer confirmed.")
@click.option("--unknown", is_flag=True, help="Count unknown sounds too.")
@click.option(
    "--history", metavar="NAME", help="Give this sound's site-by-day history, for R's unmarked."
)
@click.option(
    "--recordings",
    multiple=True,
    metavar="DIR",
    help="Those that another program made the table of, for the hours. Repeatable.",
)
@table_options
@click.option("-o", "--output", type=click.Path(path_type=Path, dir_okay=False), help="A CSV file.")
def counts(
    path: str,
    by: tuple[Any, ...],
    sound: str | None,
    min_score: float,
    confirmed: bool,
    unknown: bool,
    history: str | None,
    recordings: tuple[str, ...],
    label_column: str | None,
    encoding: str | None,
    output: Path | None,
) -> None:
    """Count the calls in a table, or a folder of them, with the hours recorded.

    Those that are marked wrong are left out.
    """
    from scenekit.base.limits import check_number
    from scenekit.batch.output import output_file, refuse_overwriting
    from scenekit.reports import counting
    from scenekit.review.counting import census_of
    from scenekit.tables.effort import effort_path
    from scenekit.tables.grid import without_collecting

    check_number("--min-score", min_score, 0, 1)
    if history and (by or sound or unknown):
        raise click.UsageError("--history is of one sound, by site and day. Leave out the rest.")
    choice = counting.Choice(
        sound=history or sound,
        scores=(min_score, math.inf),
        mark="confirmed" if confirmed else None,
        unknown=unknown,
    )
    by = ("site", "day") if history else tuple(dict.fromkeys(by)) or GROUPINGS
    with without_collecting():
        census = census_of(Path(path), label_column, encoding, recordings)
        sample = counting.sampled(census, census.table.rows, choice, by)
        if history:
            tally = counting.detection_history(census, sample)
        else:
            tally = counting.tally(census, sample, by)
    if output:
        refuse_overwriting(output, [Path(path), effort_path(Path(path))])
        with output_file(output) as file:
            if not history:  # Excel needs this mark to read UTF-8, and R takes it for a letter
                file.write("\ufeff")
            missing = "NA" if history else ""
            rows = ([_saved(value, missing) for value in row] for row in tally.rows)
            csv.writer(file, lineterminator="\n").writerows([tally.columns, *rows])
    else:
        table(tally.columns, [list(map(_shown, row)) for row in tally.rows])
    for note in tally.notes:
        say(note)


def _saved(value: object, missing: str) -> object:
    if isinstance(value, str):
        return scenekit.inert(value)
    return missing if value is None else value


def _shown(value: object) -> object:
    if isinstance(value, float):
        return f"{value:.3g}" if value < 100 else f"{value:.0f}"
    return "-" if value in (None, "") else value
