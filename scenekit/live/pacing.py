"""Playing a recording at the pace at which it was heard."""

import threading
import time
from collections.abc import Iterator

from scenekit.audio.source import Source
from scenekit.base.arrays import Floats
from scenekit.engine import STEP_SECONDS


def in_real_time(source: Source, stop: threading.Event) -> Iterator[Floats]:
    """The source's audio in short blocks, none sooner than a microphone would have given it."""
    length, due = round(STEP_SECONDS * source.sample_rate), time.monotonic()
    for block in source.blocks:
        for start in range(0, len(block), length):
            piece = block[start : start + length]
            due += len(piece) / source.sample_rate
            if stop.wait(due - time.monotonic()):
                return
            yield piece
