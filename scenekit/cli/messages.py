"""Printing for people: messages on standard error, and tables."""

import logging
import time
import warnings
from collections.abc import Sequence
from functools import lru_cache

import click

from scenekit.base import progress
from scenekit.errors import ScenekitWarning

_BEGAN = time.monotonic()


def say(message: object) -> None:
    with progress.aside():
        click.echo(printable(str(message)), err=True)


def report(error: object) -> None:
    say(f"Error: {error}")


class Failures:
    """Reports each recording that fails, while the command goes on without it."""

    def __init__(self) -> None:
        self._seen: set[str] = set()

    def __call__(self, error: object) -> None:
        if str(error) not in self._seen:
            self._seen.add(str(error))
            report(error)

    def __len__(self) -> int:
        return len(self._seen)

    @property
    def status(self) -> int:
        return 1 if self._seen else 0


def show_messages() -> None:
    """Send the library's progress, news and warnings to standard error."""
    progress.wanted.set(True)
    logging.getLogger("scenekit").addHandler(_Handler())
    logging.getLogger("scenekit").setLevel(logging.INFO)
    warnings.simplefilter("always", ScenekitWarning)
    warnings.showwarning = _show_warning


def table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    cells = [[printable(str(cell)) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for number, row in enumerate(cells):
        line = "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True))
        click.secho(line.rstrip(), bold=number == 0 or None)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def printable(text: str) -> str:
    """A file's name may hold control characters, which must not steer the terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def _show_warning(message: object, category: type[Warning], *_: object, **__: object) -> None:
    """One that is repeated, as by a solver on every window, shows once a minute at most."""
    _once(f"Warning: {message}", int((time.monotonic() - _BEGAN) // 60))


@lru_cache(maxsize=256)
def _once(message: str, minute: int) -> None:
    say(message)


class _Handler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage())
