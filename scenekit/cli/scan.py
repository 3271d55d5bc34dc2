from contextlib import ExitStack
from pathlib import Path

import click

from scenekit import host
from scenekit.cli.messages import counted, report, say
from scenekit.cli.options import (
    Settings,
    channel_option,
    jobs_option,
    pipeline_options,
    refuse_unused,
)
from scenekit.errors import warn


@click.command()
@click.argument("paths", nargs=-1, required=True, metavar="PATH...")
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path, dir_okay=False, readable=False),
    help="Write to this file, in the format of its suffix, else as CSV.",
)
@click.option("--resume", is_flag=True, help="Skip the files that a scan to this -o has finished.")
@jobs_option
@click.option("--cluster", metavar="ADDRESS", help="Scan on the workers of this Dask scheduler.")
@channel_option
@pipeline_options
def scan(
    paths: tuple[str, ...],
    output: Path | None,
    resume: bool,
    jobs: int,
    cluster: str | None,
    channel: int | None,
    dictionary: str | None,
    format_name: str | None,
    sinks: tuple[str, ...],
    solver: str,
    gpu: bool,
    everyday: bool,
    merge: float,
    time_expansion: float | None,
    settings: Settings,
) -> int:
    """Find taught and novel sounds in files, folders and URLs."""
    from scenekit import delivery, engine, storage
    from scenekit.audio.places import place_of
    from scenekit.batch import finding, job, journal, running
    from scenekit.output import format_for, output_file

    if resume and output is None:
        raise click.UsageError("--resume needs -o, beside which it keeps what is done.")
    names = list(dict.fromkeys([format_name or format_for(output), *sinks]))
    refuse_unused(settings, solver, *names)
    chosen = [host.create("sink", name, settings.get(name)) for name in names]
    known, events, files, failures = storage.load(dictionary), 0, 0, 0

    def fail(error: object) -> None:
        nonlocal failures
        failures += 1
        report(error)

    places = finding.gathered(map(place_of, paths), fail)
    with ExitStack() as stack:
        inputs = [storage.locate(dictionary), *places]
        stream = stack.enter_context(output_file(output, inputs)) if output else None
        work = job.Job(
            detector=engine.prepare(
                known, solver, settings.get(solver), gpu=gpu, everyday=everyday, merge=merge
            ),
            channel=channel,
            expansion=time_expansion,
        )
        kept = None
        if output and stream and stream.seekable():
            kept = stack.enter_context(journal.journalled(output, work, resume=resume))
        told = stack.enter_context(delivery.delivering(chosen, work.detector, stream, len(places)))
        for outcome in running.outcomes(
            work, places, told, jobs=jobs, cluster=cluster, journal=kept
        ):
            for message in outcome.warnings:
                warn(message)
            if outcome.error:
                fail(outcome.error)
            events, files = events + len(outcome.events), files + (not outcome.error)
    failed = f"; {failures:,} failed" if failures else ""
    say(f"Found {counted(events, 'event')} in {counted(files, 'file')}{failed}.")
    return 1 if failures else 0
