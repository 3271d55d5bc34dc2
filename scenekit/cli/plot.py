from pathlib import Path

import click

from scenekit.cli import outputs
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


@click.command()
@click.argument("paths", nargs=-1, metavar="[PATH]...", callback=expanded)
@outputs.output_option(
    "-o --output",
    (*outputs.PICTURES, *outputs.TABLES),
    "A picture, or the numbers that it would show",
    required=True,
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
    from scenekit.api import picturing
    from scenekit.audio.files.finding import gathered
    from scenekit.audio.places import place_of
    from scenekit.audio.reading import Reading
    from scenekit.dictionary import storage
    from scenekit.tables.trend import is_trend, read_trends

    given = [*map(Path, paths), *filter(None, [found])]
    if not trend and len(given) == 1 and is_trend(given[0]):
        trend, paths = given.pop(), ()
    if not (given or trend):
        raise click.UsageError("Give recordings, --found or --trend.")
    if trend and (given or confirmed or start is not None or end is not None):
        raise click.UsageError("A trend is drawn whole, and on its own. Give only it and -o.")
    is_picture = outputs.suffix_of(output) in outputs.PICTURES
    if days and (found or trend or start is not None or end is not None or not is_picture):
        raise click.UsageError(
            "--days draws whole recordings. Give only those, and a picture's -o."
        )
    if confirmed and not found:
        raise click.UsageError("--confirmed needs --found, since only a table has marks.")
    span = picturing.span_of(start, end)
    if is_picture:
        require("matplotlib", "Plotting", extra="plot")
    failures, reading = Failures(), Reading(channel=channel, track=track)
    places = gathered(map(place_of, paths), failures).recordings
    with outputs.opened(output, [storage.locate(dictionary), *places, found, trend]) as file:
        if trend:
            picture = picturing.of_trends(read_trends(trend))
        elif days:
            picture = picturing.of_days(places, reading, failures)
        else:
            picture = picturing.of_events(
                places, found, confirmed, span, dictionary, reading, failures, jobs
            )
        for note in picture.notes:
            say(note)
        if is_picture:
            picture.draw().savefig(file, format=outputs.suffix_of(output))
        else:
            outputs.write_rows(file, output, picture.rows or ())
    say(f"Wrote {output}.")
    return failures.status
