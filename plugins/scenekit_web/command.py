"""The commands. Every other one loads them too, so a server is imported only when it runs."""

from pathlib import Path
from typing import Any

import click

import scenekit
from scenekit_web.options import page_options, require_server


@click.command()
@page_options(port=8765)
@click.option(
    "--familiar", is_flag=True, help="The banner also shows novel sounds that keep recurring."
)
@click.option(
    "--known-as", multiple=True, metavar="NAME", help="Another host name; * for any, with a token."
)
@click.option("--proxy", metavar="ADDRESS", help="Let in, with no token, all that comes from here.")
@scenekit.listen_options
def serve(**options: Any) -> None:
    """Listen, with a web page to see, hear and name sounds.

    A file is played at its natural pace, and the page stays until Ctrl-C.
    """
    require_server()
    from scenekit_web.listening import serving

    serving.serve(**options)


@click.command()
@click.argument("table", type=click.Path(path_type=Path, readable=False))
@click.option(
    "-d",
    "--dictionary",
    metavar="DICT",
    help="The one that marks teach. Default: your own, if it has any of the table's sounds.",
)
@click.option("--track", type=click.IntRange(1), metavar="N", help="As it was given to scan.")
@click.option("--time-expansion", type=float, metavar="N", help="As it was given to scan.")
@click.option("--label-column", metavar="NAME", help="The table's column of labels, if unusual.")
@click.option("--encoding", metavar="NAME", help="The table's code page, if it is not Unicode.")
@click.option(
    "--recordings", multiple=True, metavar="DIR", help="As for counts, if another program scanned."
)
@click.option("--place", type=(float, float), metavar="LAT LON", help="For suggesting species.")
@click.option("--week", type=int, help="With --place: from 1 to 48, four to a month.")
@page_options(port=8766)
def review(**options: Any) -> int:
    """Mark a scan's table on a web page, and teach from it."""
    require_server()
    from scenekit_web.review import serving

    return serving.review(**options)
