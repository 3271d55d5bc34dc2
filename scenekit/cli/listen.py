import os
import signal
import sys
import threading
from collections.abc import Callable
from functools import wraps
from typing import Any

import click

import scenekit
from scenekit.cli.meter import Meter
from scenekit.cli.options import (
    FIRST_SOUNDS,
    Settings,
    dictionary_option,
    pipeline_options,
    refuse_unused,
    track_option,
)
from scenekit.errors import warn
from scenekit.plugin import host
from scenekit.plugin.options import as_list
from scenekit.urls import without_passwords

STOPPING_SECONDS = 1.8  # after a signal, whatever is still running is cut off


def _once(context: click.Context, option: click.Parameter, given: tuple[str, ...]) -> str | None:
    if len(given) > 1:
        raise click.UsageError(
            f"{option.opts[0]} takes one source, and was given {len(given)}. For several, name "
            "each: --source hall=rtsp://… --source nursery=device:USB"
        )
    return given[0] if given else None


def _by_name(
    context: click.Context, option: click.Parameter, given: tuple[str, ...]
) -> dict[str, str]:
    named = {}
    for text in given:
        name, equals, value = text.partition("=")
        if not (name and equals) or "://" in name:  # it is not quoted, as it may hold a password
            raise click.BadParameter(f"Give {option.metavar}, with the source's name first.")
        if name in named:
            raise click.BadParameter(f"{name!r} is given twice. Give each name once.")
        named[name] = value
    return named


def listen_options(function: Callable[..., object]) -> Callable[..., int]:
    """Give a click command every option of ``listen``.

    Args:
        function: The command's. Beside its own options, it gets keyword arguments for
            ``scenekit.listen``. In those, the ``sinks`` are made, the ``dictionary`` is never
            None, and Ctrl-C or SIGTERM sets ``stop``.
    """

    @click.option(
        "--device",
        multiple=True,
        callback=_once,
        metavar="NAME",
        help="A microphone from `scenekit devices`, or part of its name.",
    )
    @click.option(
        "--wait",
        type=click.FloatRange(0),
        metavar="SECONDS",
        help="For --device to appear at first; inf for ever. Default: 0 on a terminal, else 20.",
    )
    @click.option(
        "--input",
        multiple=True,
        callback=_once,
        metavar="FILE|URL|-",
        help="A file, a stream, a named pipe, or - for standard input.",
    )
    @click.option(
        "--source",
        "sources",
        multiple=True,
        callback=_by_name,
        metavar="NAME=WHAT",
        help="What --input takes, or device: and part of a microphone's name. Repeatable.",
    )
    @click.option(
        "--only",
        multiple=True,
        callback=_by_name,
        metavar="NAME=SOUND,…",
        help="That source reports only these. Repeatable.",
    )
    @click.option(
        "--raw", metavar="RATE[:CHANNELS[:CODING]]", help="A pipe gives no WAV, but this."
    )
    @track_option
    @click.option(
        "--ca-file",
        metavar="FILE",
        help="The certificate to trust for a stream, such as a camera's own.",
    )
    @click.option(
        "--cert-fingerprint",
        "cert_fingerprints",
        multiple=True,
        metavar="SHA256",
        help="Trust the certificate that has this fingerprint. Repeatable.",
    )
    @click.option(
        "--keep-unknown", is_flag=True, help="Keep clips of novel sounds, and group them."
    )
    @click.option(
        "--keep-megabytes",
        default=100.0,
        show_default=True,
        metavar="MB",
        help="The room for those clips.",
    )
    @dictionary_option
    @pipeline_options
    @wraps(function)
    def command(**options: Any) -> int:
        arguments, signals = _arguments(**options), _Signals()
        function(**arguments, stop=signals.stop)
        return signals.status

    return command


@click.command()
@listen_options
def listen(**arguments: Any) -> None:
    """Announce sounds as they happen, until Ctrl-C."""
    for _ in scenekit.listen(**arguments):
        pass


def _arguments(
    dictionary: str | None,
    format_name: str | None,
    sinks: tuple[str, ...],
    solver: str,
    settings: Settings,
    wait: float | None,
    only: dict[str, str],
    **others: Any,
) -> dict[str, Any]:
    from scenekit.dictionary.storage import as_given

    names = list(dict.fromkeys([format_name or "terminal", *sinks]))
    refuse_unused(settings, solver, *names)
    chosen = [host.create("sink", name, settings.get(name)) for name in names]
    if sys.stderr.isatty():
        chosen.append(Meter())
    if any(without_passwords(word) != word for word in sys.argv):
        warn("A password in a URL shows in the list of processes. Put the URL in a --config file.")
    if wait is None:
        wait = 0 if sys.stderr.isatty() else 20
    return {
        **others,
        "dictionary": as_given(dictionary),
        "common": () if others["keep_unknown"] else FIRST_SOUNDS,
        "wait": wait,
        "only": {name: as_list(sounds) for name, sounds in only.items()},
        "sinks": chosen,
        "solver": solver,
        "solver_options": settings.get(solver),
    }


class _Signals:
    """Ctrl-C and SIGTERM ask listening to stop, and see to it that the process ends in time."""

    def __init__(self) -> None:
        self.stop, self.status = threading.Event(), 0
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, self._received)

    def _received(self, number: int, frame: object) -> None:
        self.status = 130 if number == signal.SIGINT else 0
        # From threads, since a handler may have interrupted code that holds the event's lock.
        for seconds, action in ((0, self.stop.set), (STOPPING_SECONDS, self._cut_off)):
            timer = threading.Timer(seconds, action)
            timer.daemon = True
            timer.start()

    def _cut_off(self) -> None:
        os._exit(self.status)
