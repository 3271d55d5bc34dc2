"""Opening a file that a writer may be replacing."""

import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

PAUSE_SECONDS = (0.01, 0.03, 0.1, 0.3)


def opened(path: Path) -> BinaryIO:
    """Windows refuses a file for the moment in which it is replaced or deleted."""
    for pause in PAUSE_SECONDS if sys.platform == "win32" else ():
        with suppress(PermissionError):
            return path.open("rb")
        time.sleep(pause)
    return path.open("rb")


def content_of(path: Path) -> bytes:
    with opened(path) as file:
        return file.read()
