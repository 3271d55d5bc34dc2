import math
import time
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from scenekit.cli.messages import report, say, table
from scenekit.cli.options import (
    Settings,
    channel_option,
    dictionary_option,
    jobs_option,
    refuse_unused,
    set_option,
    table_options,
)
from scenekit.errors import warn

if TYPE_CHECKING:
    from scenekit.evaluation import Counts

_FILE = click.Path(path_type=Path, readable=False)


@click.command()
@click.argument("truth", type=_FILE, metavar="TABLE")
@click.argument("paths", nargs=-1, metavar="[PATH]...")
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
    "--events", "by_event", is_flag=True, help="Count events with onsets within 0.5 s, not seconds."
)
@table_options
@dictionary_option
@jobs_option
@channel_option
@set_option
def evaluate(
    truth: Path,
    paths: tuple[str, ...],
    found: Path | None,
    solvers: tuple[str, ...],
    by_event: bool,
    label_column: str | None,
    encoding: str | None,
    dictionary: str | None,
    jobs: int,
    channel: int | None,
    settings: Settings,
) -> int:
    """Score what is found against a table of annotations.

    PATH names the recordings, unless the table does. What is annotated but was not taught should
    be found as `unknown`.
    """
    from scenekit import annotations, engine, evaluation, folders, pairing, storage
    from scenekit.audio.places import place_of
    from scenekit.batch import finding, job, running
    from scenekit.delivery import Delivery

    refuse_unused(settings, *solvers)
    true = folders.read_tables(truth, label_column=label_column, encoding=encoding)
    failures: list[object] = []
    rows: list[tuple[object, ...]] = []
    if found:
        pairs = pairing.side_by_side(true, annotations.read_table(found))
        rows += _rows(found.name, evaluation.score(pairs, by_event=by_event))
    else:
        known = storage.load(dictionary)
        places = finding.gathered(map(place_of, paths), failures.append)
        wanted = pairing.by_recording(true, truth, places)
        for solver in solvers:
            work = job.Job(
                detector=engine.prepare(known, solver, settings.get(solver)), channel=channel
            )
            began = time.monotonic()
            outcomes = list(running.outcomes(work, list(wanted), Delivery(), jobs=jobs))
            say(f"{solver} scanned for {time.monotonic() - began:.1f} s.")
            failures += [outcome.error for outcome in outcomes if outcome.error]
            for message in (message for outcome in outcomes for message in outcome.warnings):
                warn(message)
            scanned = [
                (t, o.events) for t, o in zip(wanted.values(), outcomes, strict=True) if o.scanned
            ]
            rows += _rows(solver, evaluation.score(scanned, by_event=by_event, taught=known.names))
    unit = "events" if by_event else "seconds"
    table(("found by", "sound", "precision", "recall", "F1", f"true {unit}", "found"), rows)
    for failure in dict.fromkeys(failures):
        report(failure)
    return 1 if failures else 0


def _rows(finder: str, scores: dict[str, "Counts"]) -> Iterator[tuple[Any, ...]]:
    from scenekit.evaluation import Counts

    for label, counts in (*scores.items(), ("(all)", sum(scores.values(), Counts()))):
        measures = ("-" if math.isnan(value) else f"{value:.3f}" for value in counts.measures)
        yield finder, label, *measures, counts.true, counts.found
