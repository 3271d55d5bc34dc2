from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import click

from scenekit.base.text import inert
from scenekit.cli import outputs
from scenekit.cli.options import (
    Settings,
    channel_option,
    dictionary_option,
    expansion_option,
    refuse_unused,
    set_option,
    track_option,
)

if TYPE_CHECKING:
    from scenekit.api.measuring import Scores


@click.command()
@click.argument("path", metavar="FILE")
@outputs.output_option("-o --output", outputs.ARRAYS, "In place of standard output")
@click.option("--atoms", is_flag=True, help="Add the presence of each sound's atoms.")
@click.option("--solver", default="cpa", metavar="NAME", show_default=True)
@dictionary_option
@channel_option
@track_option
@expansion_option
@set_option
def scores(
    path: str,
    output: Path | None,
    atoms: bool,
    solver: str,
    dictionary: str | None,
    channel: int | None,
    track: int | None,
    time_expansion: float | None,
    settings: Settings,
) -> None:
    """Write each sound's score for every 0.1 s of a recording.

    A .npz file holds `times`, `names`, `values`, `atoms` and `presence`. A .npy file holds only
    the values.
    """
    from scenekit import engine
    from scenekit.api.measuring import scores_in
    from scenekit.audio.places import place_of
    from scenekit.audio.reading import Reading
    from scenekit.dictionary import storage

    refuse_unused(settings, solver)
    if atoms and output and outputs.suffix_of(output) == "npy":
        raise click.UsageError("A .npy file has no room for --atoms. Name a .npz or .csv file.")
    reading = Reading(channel=channel, track=track, expansion=time_expansion)
    detector = engine.prepare(storage.load(dictionary), solver, settings.get(solver))
    parts = scores_in(place_of(path), detector, reading, atoms=atoms)
    with outputs.opened(output, [place_of(path), storage.locate(dictionary)]) as file:
        if output and outputs.suffix_of(output) != "csv":
            growing = "times", "values", "presence"
            outputs.write_arrays(
                file,
                output,
                parts,
                growing,
                lambda last: {"names": last.names, "atoms": last.atoms},
            )
        else:
            outputs.write_table(file, _lines(parts))


def _lines(parts: Iterable["Scores"]) -> Iterator[list[object]]:
    import numpy as np

    from scenekit.api.measuring import headings

    for number, part in enumerate(parts):
        if not number:
            yield ["time", *map(inert, headings(part))]
        rows = np.hstack([part.values, part.presence]).tolist()
        for time, row in zip(part.times.tolist(), rows, strict=True):
            yield [time, *(f"{value:.4g}" for value in row)]
