from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import click

from scenekit.base.text import inert_path
from scenekit.cli import outputs
from scenekit.cli.options import (
    Settings,
    channel_option,
    expanded,
    expansion_option,
    refuse_unused,
    set_option,
    track_option,
)

if TYPE_CHECKING:
    from scenekit.api.measuring import Embeddings


@click.command()
@click.argument("paths", nargs=-1, required=True, metavar="PATH...", callback=expanded)
@outputs.output_option("-o --output", outputs.ARRAYS, "In place of standard output")
@click.option("--seconds", type=float, help="Cut each into windows. Default: each is one clip.")
@click.option("--tagger", metavar="NAME", help="A pretrained network. Default: the home model.")
@channel_option
@track_option
@expansion_option
@set_option
def embeddings(
    paths: tuple[str, ...],
    output: Path | None,
    seconds: float | None,
    tagger: str | None,
    channel: int | None,
    track: int | None,
    time_expansion: float | None,
    settings: Settings,
) -> None:
    """Write a row of numbers for each clip or window.

    A .npz file holds `files`, `times` and `values`. A .npy file holds only the values.
    """
    from scenekit.api.measuring import chosen_tagger, embeddings_in, every_one
    from scenekit.audio.reading import Reading

    refuse_unused(settings, tagger or "the home model")
    reading = Reading(channel=channel, track=track, expansion=time_expansion)
    chosen, places = chosen_tagger(tagger, settings.get(tagger or "")), every_one(paths)
    files: list[str] = []

    def rows() -> Iterator["Embeddings"]:
        for row in embeddings_in(places, chosen, seconds, reading):
            files.append(row.files[0] or "")
            yield row

    with outputs.opened(output, places) as file:
        if output and outputs.suffix_of(output) != "csv":
            growing = "times", "values"
            outputs.write_arrays(file, output, rows(), growing, lambda last: {"files": files})
        else:
            outputs.write_table(file, _lines(rows()))


def _lines(rows: Iterable["Embeddings"]) -> Iterator[list[object]]:
    for number, row in enumerate(rows):
        values = row.values[0].tolist()
        if not number:
            yield ["file", "time", *range(len(values))]
        yield [inert_path(row.files[0] or ""), row.times[0], *(f"{value:.5g}" for value in values)]
