from pathlib import Path
from typing import Any

import click

from scenekit.cli.options import place_options
from scenekit.cli.scan import run_scan, scan_options

NEED_A_DICTIONARY: dict[str, Any] = {
    "solver": "cpa",
    "gpu": False,
    "everyday": False,
}  # of scan's options


@click.command()
@click.option("--only", multiple=True, metavar="NAME", help="A species to report. Repeatable.")
@click.option(
    "--list",
    "listing",
    type=click.Path(path_type=Path, dir_okay=False),
    help="A file with one species on each line.",
)
@place_options
@click.option("--min-score", default=0.25, show_default=True, help="The least confidence.")
@scan_options
def species(
    only: tuple[str, ...],
    listing: Path | None,
    place: tuple[float, float] | None,
    week: int | None,
    min_score: float,
    **options: Any,
) -> int:
    """Find species with BirdNET, with no teaching. It needs the birdnet extra.

    \b
    scenekit species recordings/ --place 48.1 11.6 --week 18 -o birds.csv
    scenekit species recordings/ --only "Common Chiffchaff" -o birds.csv
    """
    from scenekit.api.species import of_species
    from scenekit.base.text import read_bytes
    from scenekit.tables.grid import table_text

    lines = table_text(read_bytes(listing), listing, None).raw.splitlines() if listing else []
    names = [*only, *filter(None, (line.strip("\ufeff \t") for line in lines))]
    if listing and not names:
        raise click.UsageError(f"{listing} names no species. Put one on each line.")
    return run_scan(
        lambda: of_species(names, place, week, min_score, options["settings"].get("birdnet")),
        listing or Path(),
        in_use=["birdnet"],
        **options,
        **NEED_A_DICTIONARY,
    )


species.params = [option for option in species.params if option.name not in NEED_A_DICTIONARY]
