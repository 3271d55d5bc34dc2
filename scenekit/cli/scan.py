from contextlib import nullcontext
from pathlib import Path

import click

from scenekit import host
from scenekit.cli.messages import counted, report, say
from scenekit.cli.options import Settings, pipeline_options, refuse_unused
from scenekit.errors import AudioError


@click.command()
@click.argument(
    "paths",
    nargs=-1,
    required=True,
    type=click.Path(path_type=Path, readable=False),
    metavar="PATH...",
)
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path, dir_okay=False, readable=False),
    help="Write to this file, in the format of its suffix, else as CSV.",
)
@pipeline_options
def scan(
    paths: tuple[Path, ...],
    output: Path | None,
    dictionary: str | None,
    format_name: str | None,
    sinks: tuple[str, ...],
    solver: str,
    gpu: bool,
    settings: Settings,
) -> int:
    """Find taught and novel sounds in files and folders."""
    from scenekit import delivery, models, scanning, storage

    names = [format_name or delivery.format_for(output), *sinks]
    refuse_unused(settings, solver, *names)
    chosen = [host.create("sink", name, settings.get(name)) for name in names]
    failures: list[AudioError] = []

    def on_error(error: AudioError) -> None:
        failures.append(error)
        report(error)

    known = storage.load(dictionary)
    files = scanning.gathered(paths, on_error)
    if output and output.exists():
        for kept in (storage.locate(dictionary), *files):
            if isinstance(kept, Path) and kept.exists() and output.samefile(kept):
                raise click.UsageError(f"-o would overwrite {kept}. Name another file.")
    with delivery.output_file(output) if output else nullcontext() as stream:
        detector = models.detector(known, solver, settings.get(solver), gpu=gpu)
        with delivery.delivering(chosen, detector, stream) as sinks_open:
            counts = [len(e) for e in scanning.scan_each(files, detector, sinks_open, on_error)]
    failed = f"; {len(failures):,} failed" if failures else ""
    say(f"Found {counted(sum(counts), 'event')} in {counted(len(counts), 'file')}{failed}.")
    return 1 if failures else 0
