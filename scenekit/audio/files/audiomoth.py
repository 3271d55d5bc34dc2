"""The silence that an AudioMoth leaves out of a triggered recording.

One block of the file, counted from its very first byte, then stands for many: its first 32 samples
are 1 or -1, the bits of their number, and the rest are 0.
"""

import re
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import BinaryIO

import numpy as np

from scenekit.audio.places import Place, absolute, version_of

BLOCK_BYTES = 512
BITS = 32
READ_BYTES = 2**22
MOST_BYTES = 2**40  # of a whole recording: over two weeks at the highest rate

Silences = dict[int, int]  # for the offset of each such block, the bytes that it stands for


def may_be_triggered(name: str, comment: str) -> bool:
    """The recorder says so in both, but a file may have been renamed, or its comment cut."""
    if name.upper().endswith("T.WAV") or re.search("threshold|trigger", comment, re.IGNORECASE):
        return True
    is_untouched = "battery" in comment or re.search(r"(?i)\d{8}_\d{6}\.wav$", name)
    return bool(comment) and not is_untouched


def silences(place: Place, file: BinaryIO, first: int, end: int) -> Silences:
    """Those among the samples, which lie from ``first`` to ``end``. A file is searched once."""
    if isinstance(place, Path):
        return _remembered(absolute(place), version_of(place), first, end)
    return _sought(file, first, end)


@lru_cache(256)
def _remembered(path: str, version: str, first: int, end: int) -> Silences:
    with Path(path).open("rb") as file:
        return _sought(file, first, end)


def _sought(file: BinaryIO, first: int, end: int) -> Silences:
    found = {}
    for offset in range(first + -first % BLOCK_BYTES, end, READ_BYTES):
        file.seek(offset)
        data = file.read(min(READ_BYTES, end - offset))
        whole = data[: len(data) - len(data) % BLOCK_BYTES]
        blocks = np.frombuffer(whole, "<i2").reshape(-1, BLOCK_BYTES // 2)
        for row in np.flatnonzero((abs(blocks[:, :BITS]) == 1).all(axis=1)).tolist():
            count = int((blocks[row, :BITS] == 1) @ 2 ** np.arange(BITS))
            if count and not blocks[row, BITS:].any():
                found[offset + row * BLOCK_BYTES] = count * BLOCK_BYTES
    if sum(found.values()) > MOST_BYTES:
        raise ValueError("states more silence than a recording can hold")
    return found


def left_out(found: Silences) -> int:
    return sum(found.values()) - BLOCK_BYTES * len(found)


def expanded(
    file: BinaryIO, first: int, end: int, found: Silences, skipped: int, step: int
) -> Iterator[bytes]:
    """The samples with their silences, less the first ``skipped`` bytes, ``step`` at a time."""
    for stop, silent in [*found.items(), (end, 0)]:
        for offset in range(first + skipped, stop, step):
            file.seek(offset)
            yield file.read(min(step, stop - offset))
        skipped = max(0, skipped - (stop - first))
        for done in range(skipped, silent, step):
            yield bytes(min(step, silent - done))
        first, skipped = stop + BLOCK_BYTES, max(0, skipped - silent)
