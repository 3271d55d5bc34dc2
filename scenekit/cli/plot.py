import math
from datetime import timedelta
from pathlib import Path

import click

from scenekit.cli.messages import report, say
from scenekit.cli.options import channel_option, dictionary_option, jobs_option, range_options
from scenekit.errors import require, warn

FORMATS = ("png", "pdf", "svg")


@click.command()
@click.argument("paths", nargs=-1, metavar="[PATH]...")
@click.option(
    "-o",
    "--output",
    required=True,
    type=click.Path(path_type=Path, dir_okay=False),
    help="A PNG, PDF or SVG file.",
)
@click.option(
    "--found",
    type=click.Path(path_type=Path),
    metavar="TABLE",
    help="Draw these events, and scan nothing.",
)
@range_options
@dictionary_option
@jobs_option
@channel_option
def plot(
    paths: tuple[str, ...],
    output: Path,
    found: Path | None,
    start: float | None,
    end: float | None,
    dictionary: str | None,
    jobs: int,
    channel: int | None,
) -> int:
    """Draw a recording's events, or a batch's activity."""
    from scenekit import annotations, engine, pairing, plotting, storage
    from scenekit.audio.places import place_of
    from scenekit.batch import finding, job, running
    from scenekit.delivery import Delivery
    from scenekit.evaluation import Timed
    from scenekit.output import output_bytes

    if (suffix := output.suffix.lower()[1:]) not in FORMATS or not (paths or found):
        raise click.UsageError(
            "Give recordings or --found, and an -o that ends in .png, .pdf or .svg."
        )
    require("matplotlib", "Plotting", extra="plot")
    failures: list[object] = []
    places = finding.gathered(map(place_of, paths), failures.append)
    events: list[Timed] = []
    recorded, rate = [], 10**6
    with output_bytes(
        output, [storage.locate(dictionary), *places, *filter(None, [found])]
    ) as file:
        if found:
            rows = annotations.read_table(found)
            events += (
                pairing.by_recording(rows, found, places)[places[0]] if len(places) == 1 else rows
            )
        else:
            work = job.Job(detector=engine.prepare(storage.load(dictionary)), channel=channel)
            rate = work.detector.sample_rate
            for outcome in running.outcomes(work, places, Delivery(), jobs=jobs):
                events += outcome.events
                failures += filter(None, [outcome.error])
                for message in outcome.warnings:
                    warn(message)
                if outcome.scanned and (began := job.start_time(outcome.scanned.file or "")):
                    recorded.append((began, outcome.scanned.seconds))
        if len(places) == 1:
            span = start or 0, end or math.inf
            figure = plotting.spectrogram(
                places[0], events, *span, highest_rate=rate, channel=channel
            )
        else:
            starts = ((job.start_time(event.file or ""), event) for event in events)
            times = [(at + timedelta(seconds=e.onset), e.label) for at, e in starts if at]
            figure = plotting.activity(times, recorded)
            if len(times) < len(events):
                say(f"{len(events) - len(times):,} events have no time of day, and are left out.")
        figure.savefig(file, format=suffix)
    for failure in failures:
        report(failure)
    say(f"Wrote {output}.")
    return 1 if failures else 0
