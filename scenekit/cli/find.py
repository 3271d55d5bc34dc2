from pathlib import Path
from typing import Any

import click

from scenekit.base.limits import check_number
from scenekit.cli.options import band_option, range_options
from scenekit.cli.scan import run_scan, scan_options


@click.command()
@click.argument("example")
@click.option("--name", metavar="NAME", help="The label of the matches. Default: the example's.")
@range_options
@band_option
@click.option("--sensitivity", default=0.5, help="From 0 to 1. A higher one finds more.")
@scan_options
def find(
    example: str,
    name: str | None,
    start: float | None,
    end: float | None,
    band: tuple[float, float] | None,
    sensitivity: float,
    **options: Any,
) -> int:
    """Find the likes of one example, with no dictionary.

    \b
    scenekit find call.wav recordings/ -o found.csv
    scenekit find night.wav recordings/ --start 62.1 --end 62.9 --band 400 900
    """
    from scenekit.api.searching import of_example
    from scenekit.dictionary.takes import TakeOptions

    check_number("A sensitivity", sensitivity, 0, 1)
    reading = TakeOptions(
        channel=options["channel"],
        track=options["track"],
        expansion=options["time_expansion"],
        band=band,
    )
    return run_scan(
        lambda: of_example(
            example, name, (start, end), reading, sensitivity if options["merge"] else 1
        ),
        Path(example),
        sensitivity=sensitivity,
        **options,
    )
