import math
from pathlib import Path

import click

from scenekit.cli.messages import Failures, say
from scenekit.cli.options import (
    channel_option,
    dictionary_option,
    expanded,
    jobs_option,
    range_options,
    track_option,
)
from scenekit.errors import require
from scenekit.reports.groupings import GROUPINGS

FORMATS = ("png", "pdf", "svg")


@click.command()
@click.argument("paths", nargs=-1, metavar="[PATH]...", callback=expanded)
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
@click.option(
    "--trend",
    type=click.Path(path_type=Path),
    metavar="TABLE",
    help="Draw what `scan --trend` wrote, and scan nothing.",
)
@click.option("--confirmed", is_flag=True, help="Draw only the rows that a reviewer confirmed.")
@click.option("--days", is_flag=True, help="Draw each site's days at a glance, and scan nothing.")
@range_options
@dictionary_option
@jobs_option
@channel_option
@track_option
def plot(
    paths: tuple[str, ...],
    output: Path,
    found: Path | None,
    trend: Path | None,
    confirmed: bool,
    days: bool,
    start: float | None,
    end: float | None,
    dictionary: str | None,
    jobs: int,
    channel: int | None,
    track: int | None,
) -> int:
    """Draw a recording's events, a batch's activity, its days, or a trend."""
    from scenekit.audio.files.finding import gathered
    from scenekit.audio.places import place_of
    from scenekit.audio.reading import Reading
    from scenekit.audio.source import SAMPLE_RATES
    from scenekit.batch.output import output_bytes, refuse_overwriting
    from scenekit.dictionary import storage
    from scenekit.reports import counting, overviews, plotting
    from scenekit.reports.days import days_of
    from scenekit.reports.days_plot import glances
    from scenekit.tables.trend import Trend, is_trend, read_trends

    given = [*map(Path, paths), *filter(None, [found])]
    if not trend and len(given) == 1 and is_trend(given[0]):
        trend = given.pop()
    if (suffix := output.suffix.lower()[1:]) not in FORMATS or not (given or trend):
        raise click.UsageError(
            "Give recordings, --found or --trend, and an -o that ends in .png, .pdf or .svg."
        )
    if trend and (given or confirmed or start is not None or end is not None):
        raise click.UsageError("A trend is drawn whole, and on its own. Give only it and -o.")
    if days and (found or trend or start is not None or end is not None):
        raise click.UsageError("--days draws whole recordings. Give only those and -o.")
    if end is not None and end <= (start or 0):
        raise click.UsageError(f"--end {end:g} is not after the start. Give a later time.")
    if confirmed and not found:
        raise click.UsageError("--confirmed needs --found, since only a table has marks.")
    require("matplotlib", "Plotting", extra="plot")
    if trend:
        refuse_overwriting(output, [trend])
        with output_bytes(output) as file:
            plotting.departures(read_trends(trend)).savefig(file, format=suffix)
        say(f"Wrote {output}.")
        return 0
    failures, reading = Failures(), Reading(channel=channel, track=track)
    places = gathered(map(place_of, paths), failures).recordings
    refuse_overwriting(output, [storage.locate(dictionary), *places, *filter(None, [found])])
    if days:
        recordings = overviews.opened(places, reading, failures)
        with output_bytes(output) as file:
            glances(days_of(recordings, place_of, reading)).savefig(file, format=suffix)
        say(f"Wrote {output}.")
        return failures.status
    with output_bytes(output) as file:
        trends: list[Trend] = []
        if found:
            census = overviews.of_table(found, places, reading)
            highest_rate = SAMPLE_RATES[-1]
        else:
            known = storage.load(dictionary)
            census, trends = overviews.of_scan(known, places, reading, failures, jobs)
            highest_rate = known.sample_rate
        choice = counting.Choice(mark="confirmed" if confirmed else None, unknown=True)
        sample = counting.sampled(census, census.table.rows, choice, GROUPINGS)
        if len(places) == 1:
            span = start or 0, end or math.inf
            figure = plotting.spectrogram(
                places[0],
                sample.rows(),
                *span,
                highest_rate=highest_rate,
                reading=reading,
                trend=next(iter(trends), None),
            )
        elif trends and not known.names:
            figure = plotting.departures(trends)
        else:
            figure = plotting.activity(sample)
            for note in counting.notes_on(census, sample):
                say(note)
        figure.savefig(file, format=suffix)
    say(f"Wrote {output}.")
    return failures.status
