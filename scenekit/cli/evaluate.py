import math
from pathlib import Path
from typing import Any

import click

from scenekit.cli import outputs
from scenekit.cli.messages import Failures, table
from scenekit.cli.options import (
    Settings,
    channel_option,
    dictionary_option,
    expanded,
    jobs_option,
    refuse_unused,
    set_option,
    table_options,
    track_option,
)
from scenekit.errors import require

_FILE = click.Path(path_type=Path, readable=False)


@click.command()
@click.argument("truth", type=_FILE, metavar="TABLE")
@click.argument("paths", nargs=-1, metavar="[PATH]...", callback=expanded)
@click.option("--found", type=_FILE, metavar="TABLE", help="Score these events, and scan nothing.")
@click.option(
    "--solver",
    "solvers",
    multiple=True,
    default=["cpa"],
    metavar="NAME",
    help="Repeat it to compare solvers.",
)
@click.option(
    "--tagger",
    "taggers",
    multiple=True,
    metavar="NAME",
    help="Try it in place of the dictionary's own. Repeatable; `none` is no tagger.",
)
@click.option(
    "--events", "by_event", is_flag=True, help="Count events with onsets within 0.5 s, not seconds."
)
@click.option("--threshold-free", is_flag=True, help="Add PSDS and average precision (AP).")
@click.option(
    "--clip-seconds", default=10.0, show_default=True, help="The length of a clip, for AP."
)
@outputs.output_option("-o --output", outputs.TABLES, "Write the figures there too")
@outputs.output_option(
    "--plot", (*outputs.PICTURES, *outputs.TABLES), "Draw precision against recall, or list them"
)
@table_options
@dictionary_option
@jobs_option
@channel_option
@track_option
@set_option
def evaluate(
    truth: Path,
    paths: tuple[str, ...],
    found: Path | None,
    solvers: tuple[str, ...],
    taggers: tuple[str, ...],
    threshold_free: bool,
    output: Path | None,
    plot: Path | None,
    dictionary: str | None,
    settings: Settings,
    **choices: Any,
) -> int:
    """Score what is found against a table of annotations.

    PATH names the recordings, unless the table does. What is annotated but was not taught should
    be found as `unknown`.
    """
    from scenekit.api.evaluating import evaluate
    from scenekit.dictionary import storage

    refuse_unused(settings, *solvers, *taggers)
    if output and output == plot:
        raise click.UsageError("-o and --plot name one file. Give each its own.")
    if is_picture := plot and outputs.suffix_of(plot) in outputs.PICTURES:
        require("matplotlib", "Plotting", extra="plot")
    failures, inputs = Failures(), [truth, found, storage.locate(dictionary)]
    with outputs.opened(output, inputs) as file, outputs.opened(plot, inputs, "--plot") as picture:
        result = evaluate(
            truth,
            paths,
            found=found,
            dictionary=dictionary,
            solvers=solvers,
            taggers=taggers,
            options=settings,
            threshold_free=threshold_free or bool(plot),
            on_error=failures,
            **choices,
        )
        unit = "events" if choices["by_event"] else "seconds"
        header = "found by", "sound", "precision", "recall", "F1", f"true {unit}", "found"
        rows = [[_shown(value) for value in row.values()] for row in result.figures]
        table((*header, "PSDS", "AP")[: len(rows[0])], rows)
        if output:
            outputs.write_rows(file, output, result.figures)
        if plot and is_picture:
            result.plot().savefig(picture, format=outputs.suffix_of(plot))
        elif plot:
            outputs.write_rows(picture, plot, result.curves)
    return failures.status


def _shown(value: object) -> object:
    if not isinstance(value, float):
        return value
    return "-" if math.isnan(value) else f"{value:.3f}"
