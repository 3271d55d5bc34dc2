import math
import time
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from scenekit.cli.messages import Failures, say, table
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

if TYPE_CHECKING:
    from scenekit.reports.evaluation import Counts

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
    "--events", "by_event", is_flag=True, help="Count events with onsets within 0.5 s, not seconds."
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
    by_event: bool,
    label_column: str | None,
    encoding: str | None,
    dictionary: str | None,
    jobs: int,
    channel: int | None,
    track: int | None,
    settings: Settings,
) -> int:
    """Score what is found against a table of annotations.

    PATH names the recordings, unless the table does. What is annotated but was not taught should
    be found as `unknown`.
    """
    from scenekit import engine
    from scenekit.audio.files.finding import gathered
    from scenekit.audio.places import place_of
    from scenekit.audio.reading import Reading
    from scenekit.dictionary import storage
    from scenekit.reports import evaluation
    from scenekit.reports.trials import tried
    from scenekit.tables import annotations, folders, pairing

    refuse_unused(settings, *solvers)
    failures, rows = Failures(), list[tuple[object, ...]]()
    detections = found and annotations.read_table(found)
    places = gathered(map(place_of, paths), failures).recordings
    stems = pairing.stems_of(detections.files if detections else places)
    labels = folders.read_tables(truth, label_column=label_column, encoding=encoding, stems=stems)
    true = annotations.on_channel(labels.true_rows(), channel)
    if detections:
        pairs = pairing.side_by_side(labels, true, detections)
        rows += _rows(detections.path.name, evaluation.score(pairs, by_event=by_event))
    else:
        known = storage.load(dictionary)
        [wanted] = pairing.by_recording(labels, places, true)
        pairing.warn_of_unnamed(labels, set(places) - set(wanted))
        for solver in solvers:
            detector, began = engine.prepare(known, solver, settings.get(solver)), time.monotonic()
            heard = tried(detector, wanted, Reading(channel=channel, track=track), failures, jobs)
            say(f"{solver} scanned for {time.monotonic() - began:.1f} s.")
            rows += _rows(solver, evaluation.score(heard, by_event=by_event, taught=known.names))
    unit = "events" if by_event else "seconds"
    table(("found by", "sound", "precision", "recall", "F1", f"true {unit}", "found"), rows)
    return failures.status


def _rows(finder: str, scores: dict[str, "Counts"]) -> Iterator[tuple[Any, ...]]:
    from scenekit.reports.evaluation import Counts

    for label, counts in (*scores.items(), ("(all)", sum(scores.values(), Counts()))):
        measures = ("-" if math.isnan(value) else f"{value:.3f}" for value in counts.measures)
        yield finder, label, *measures, counts.true, counts.found
