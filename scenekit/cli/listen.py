import signal
import threading

import click

from scenekit import host
from scenekit.cli.options import Settings, pipeline_options, refuse_unused


@click.command()
@click.option("--device", metavar="NAME", help="A microphone from `scenekit devices`, or part of its name.")
@click.option("--input", "input_name", metavar="FILE|-", help="A file, or - for WAV on standard input.")
@pipeline_options
def listen(
    device: str | None,
    input_name: str | None,
    dictionary: str | None,
    format_name: str | None,
    sinks: tuple[str, ...],
    solver: str,
    gpu: bool,
    settings: Settings,
) -> int:
    """Announce sounds as they happen, until Ctrl-C."""
    from scenekit import delivery, listening, models, storage

    names = [format_name or "terminal", *sinks]
    refuse_unused(settings, solver, *names)
    chosen = [host.create("sink", name, settings.get(name)) for name in names]
    detector = models.detector(storage.load(dictionary), solver, settings.get(solver), gpu=gpu)
    stop, received = threading.Event(), []

    def on_signal(number: int, frame: object) -> None:
        received.append(number)
        stop.set()
        signal.signal(number, signal.SIG_DFL)  # a second one ends it at once

    with (
        listening.open_input(device, input_name, stop) as source,
        delivery.delivering(chosen, detector, live=True) as sinks_open,
    ):
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, on_signal)
        for _ in listening.listen_to(source, detector, sinks_open, stop):
            pass
    return 130 if signal.SIGINT in received else 0
