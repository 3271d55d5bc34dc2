"""A file for libsndfile and FFmpeg to read through callbacks, which cannot raise."""

import io
import os
from typing import Any, BinaryIO


class Guarded(io.RawIOBase):
    """The bytes from ``first`` to ``end``. A read error looks like their end, until ``check``."""

    def __init__(self, file: BinaryIO, first: int = 0, end: int | None = None) -> None:
        self._file, self._first, self._position = file, first, 0
        self._failure: BaseException | None = None
        self._size = None
        if file.seekable():
            self._size = (file.seek(0, os.SEEK_END) if end is None else end) - first

    def check(self) -> None:
        if self._failure:
            raise self._failure

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return self._size is not None

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        """Gives -1 for a place before the start, which a damaged file may ask for."""
        target = offset + (0, self._position, self._size or 0)[whence]
        if target < 0 or self._size is None:
            return -1
        self._position = target
        return target

    def readinto(self, buffer: Any) -> int:
        wanted = len(buffer)
        if self._size is not None:
            wanted = min(wanted, self._size - self._position)
        if self._failure or wanted <= 0:
            return 0
        try:
            if self._size is not None:
                self._file.seek(self._first + self._position)
            data = self._file.read(wanted)
        except (OSError, KeyboardInterrupt) as error:
            self._failure = error
            return 0
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)
