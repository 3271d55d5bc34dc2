"""A saved stream is several Ogg files in a row, each perhaps with a rate of its own."""

import re
from typing import BinaryIO

FIRST_PAGE = re.compile(rb"OggS\0\x02\0{8}....\0{4}", re.DOTALL)  # no granule, and page number 0
READ_BYTES = 2**22
OVERLAP_BYTES = 21  # less than a match
GROUP_BYTES = 300  # first pages this close belong to the tracks of one file


def links(file: BinaryIO) -> list[tuple[int, int | None]]:
    """Where each file of the chain begins and ends. Any other file is one link."""
    starts, offset, latest = [0], 0, 0
    if file.seekable() and not file.seek(0) and file.read(4) == b"OggS":
        while file.seek(offset) >= 0 and len(data := file.read(READ_BYTES)) > OVERLAP_BYTES:
            for page in FIRST_PAGE.finditer(data):
                if offset + page.start() > latest + GROUP_BYTES:
                    starts.append(offset + page.start())
                latest = offset + page.start()
            offset += len(data) - OVERLAP_BYTES
    return list(zip(starts, [*starts[1:], None], strict=True))
