"""Word of long work. Bars show only under a command, and only on a terminal."""

import logging
import shutil
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from scenekit.urls import without_passwords

T = TypeVar("T")

wanted = ContextVar("wanted", default=False)


@contextmanager
def bar(label: str, total: float) -> Iterator[Callable[[float], object]]:
    """Gives a function to call with each amount of work that is done."""
    if not (wanted.get() and sys.stderr.isatty()):
        yield lambda amount: None
        return
    from tqdm import tqdm

    layout = "{desc} {percentage:3.0f}%|{bar}| {remaining} left"
    with tqdm(desc=label, total=total, leave=False, bar_format=layout) as shown:
        yield lambda amount: shown.update(min(amount, total - shown.n))


def track(label: str, items: Sequence[T]) -> Iterable[T]:
    with bar(label, len(items)) as advance:
        for item in items:
            yield item
            advance(1)


@contextmanager
def aside() -> Iterator[None]:
    """Take any bars off the screen while something else is printed."""
    clear_status()
    if "tqdm" not in sys.modules:
        yield
        return
    from tqdm import tqdm

    with tqdm.external_write_mode():
        yield


def status(text: str) -> None:
    """Show a line on the terminal that the next one, or anything else printed, replaces."""
    width = shutil.get_terminal_size().columns - 1
    sys.stderr.write(f"\r{text[:width]}\x1b[K\r")
    sys.stderr.flush()


def clear_status() -> None:
    if sys.stderr.isatty():
        status("")


def tell(message: str) -> None:
    """Say what is going on. A command shows it on standard error."""
    logging.getLogger("scenekit").info(without_passwords(message))
