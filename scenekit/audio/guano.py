"""What a bat detector's GUANO chunk says of time expansion."""

import re
from typing import BinaryIO

MOST_CHUNKS = 100
LONGEST_BYTES = 2**20


def expansion(file: BinaryIO, sample_rate: int) -> float:
    """How many times slower than life a WAV file plays. The file's position stays as it is."""
    position, text = file.tell(), b""
    file.seek(0)
    if file.read(12)[8:] == b"WAVE":
        for _ in range(MOST_CHUNKS):  # it may stand before the samples or after them
            name, size = file.read(4), int.from_bytes(file.read(4), "little")
            if name == b"guan":
                text = file.read(min(size, LONGEST_BYTES))
            if text or len(name) < 4:
                break
            file.seek(size + size % 2, 1)
    file.seek(position)
    factor, true_rate = (_number(text, key) for key in (b"TE", b"Samplerate"))
    # Software that restores a file's pace, or slows it, changes the WAV header alone.
    return max(1, true_rate / sample_rate if true_rate and factor > 1 else factor)


def _number(text: bytes, key: bytes) -> float:
    found = re.search(rb"^\s*%s\s*:\s*(\d{1,9}(\.\d+)?)[\s\0]*$" % key, text, re.MULTILINE)
    return float(found[1]) if found else 0
