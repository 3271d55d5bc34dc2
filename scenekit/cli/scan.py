from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from scenekit.cli.messages import Failures, counted, say
from scenekit.cli.options import (
    Settings,
    channel_option,
    dictionary_option,
    expanded,
    jobs_option,
    pipeline_options,
    refuse_unused,
    track_option,
)
from scenekit.plugin import host

if TYPE_CHECKING:
    from scenekit.batch.destination import Destination
    from scenekit.dictionary.contents import Dictionary


def scan_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """What `scan`, `find` and `survey` take."""
    for option in (
        pipeline_options,
        track_option,
        channel_option,
        click.option(
            "--cluster", metavar="ADDRESS", help="Scan on the workers of this Dask scheduler."
        ),
        jobs_option,
        click.option(
            "--resume", is_flag=True, help="Skip the files that a scan to this -o has finished."
        ),
        click.option(
            "-o",
            "--output",
            type=click.Path(path_type=Path, dir_okay=False, readable=False),
            help="Write to this file, in the format of its suffix, else as CSV.",
        ),
        click.argument("paths", nargs=-1, required=True, metavar="PATH...", callback=expanded),
    ):
        command = option(command)
    return command


@click.command()
@dictionary_option
@scan_options
@click.option(
    "--trend",
    type=click.Path(path_type=Path, dir_okay=False, readable=False),
    help="Write each second's departure from normal to this CSV file.",
)
def scan(dictionary: str | None, **options: Any) -> int:
    """Find taught and novel sounds in files, folders and URLs."""
    from scenekit.dictionary import storage

    return run_scan(lambda: storage.load(dictionary), storage.locate(dictionary), **options)


def run_scan(
    sounds: Callable[[], "Dictionary"],
    origin: Path,
    *,
    paths: tuple[str, ...],
    jobs: int,
    cluster: str | None,
    channel: int | None,
    track: int | None,
    solver: str,
    gpu: bool,
    everyday: bool,
    merge: float,
    time_expansion: float | None,
    settings: Settings,
    sensitivity: float | None = None,
    in_use: Sequence[str] = (),
    **writing: Any,
) -> int:
    """``sounds`` are read from ``origin``, once the options have passed. Gives the exit status.

    With a ``sensitivity`` it is a search. ``in_use`` names other plugins that may have settings.
    """
    from scenekit import engine
    from scenekit.audio.files.finding import gathered
    from scenekit.audio.places import place_of
    from scenekit.audio.reading import Reading
    from scenekit.batch.destination import scan_into
    from scenekit.batch.job import Job
    from scenekit.batch.matches import Search, searched
    from scenekit.batch.running import scanned

    destination = destination_of(solver, *in_use, protected=[origin], settings=settings, **writing)
    reading = Reading(channel=channel, track=track, expansion=time_expansion)
    known, failures = sounds(), Failures()
    found = gathered(map(place_of, paths), failures)
    detector = engine.prepare(
        known,
        solver,
        settings.get(solver),
        gpu=gpu,
        everyday=everyday,
        merge=merge,
        is_remote=bool(cluster),
    )
    job = Job(detector, reading) if sensitivity is None else Search(detector, reading, sensitivity)
    loop = scanned if sensitivity is None else searched
    events, files = scan_into(
        destination, job, found.recordings, failures, jobs=jobs, cluster=cluster, loop=loop
    )
    say(summary(counted(events, "event"), files, failures, found.passed_over))
    return failures.status


def destination_of(
    *in_use: str,
    output: Path | None,
    resume: bool,
    format_name: str | None,
    sinks: tuple[str, ...],
    settings: Settings,
    trend: Path | None = None,
    protected: Sequence[Path] = (),
) -> "Destination":
    """``in_use`` names the plugins, other than sinks, that may have settings."""
    from scenekit.batch.destination import Destination
    from scenekit.batch.output import format_for

    if resume and output is None:
        raise click.UsageError("--resume needs -o, beside which it keeps what is done.")
    names = list(dict.fromkeys([format_name or format_for(output), *sinks]))
    refuse_unused(settings, *in_use, *names)
    return Destination(
        sinks=[host.create("sink", name, settings.get(name)) for name in names],
        output=output,
        trend=trend,
        resume=resume,
        protected=protected,
    )


def summary(found: str, files: int, failures: Failures, passed_over: int) -> str:
    failed = f"; {len(failures):,} failed" * bool(failures)
    others = f"; passed over {counted(passed_over, 'other file')}" * bool(passed_over)
    return f"Found {found} in {counted(files, 'file')}{failed}{others}."
