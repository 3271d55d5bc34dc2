"""Locks between processes. A kill frees each of them."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from scenekit.base.progress import tell

SILENT_WAIT_SECONDS = 0.2

_held: set[int] = set()  # the descriptors of this process's holds


class BusyError(Exception):
    """Another thread or process holds the file."""


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Wait until no other thread or process is changing this path."""
    from filelock import FileLock, Timeout

    real = path.resolve()
    lock = FileLock(real.with_name(f".{real.name[:50]}.lock"))
    try:
        lock.acquire(timeout=SILENT_WAIT_SECONDS)
    except Timeout:
        tell(f"Waiting for another change to {path} to finish.")
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


@contextmanager
def holding(path: Path) -> Iterator[bool]:
    """Make this empty file and hold it, or raise BusyError at once. It goes when the block ends.

    One that a killed process left is taken over. Gives False on a disk that has no locks, where
    nothing tells whether another holds it too.
    """
    descriptor, is_sure = _taken(path)
    _held.add(descriptor)
    try:
        yield is_sure
    finally:
        if descriptor in _held:  # else this is a forked child
            _held.remove(descriptor)
            _release(path, descriptor)


if sys.platform == "win32":

    def _taken(path: Path) -> tuple[int, bool]:
        """Windows deletes no file that is open, so to have it open is to hold it."""
        try:
            path.unlink(missing_ok=True)
        except PermissionError as error:
            raise BusyError from error
        try:
            return os.open(path, os.O_CREAT | os.O_EXCL | os.O_RDWR), True
        except FileExistsError as error:
            raise BusyError from error

    def _release(path: Path, descriptor: int) -> None:
        os.close(descriptor)
        with suppress(OSError):
            path.unlink()

else:
    import fcntl

    def _taken(path: Path) -> tuple[int, bool]:
        while True:
            descriptor = os.open(path, os.O_CREAT | os.O_RDWR | os.O_NOFOLLOW, 0o666)
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError as error:
                os.close(descriptor)
                raise BusyError from error
            except OSError:
                return descriptor, False
            with suppress(FileNotFoundError):  # its last holder may just have deleted it
                if os.path.samestat(os.fstat(descriptor), path.stat()):
                    return descriptor, True
            os.close(descriptor)

    def _release(path: Path, descriptor: int) -> None:
        with suppress(OSError):
            path.unlink()
        os.close(descriptor)

    def _let_go() -> None:
        """A forked worker that outlives its parent must not keep the parent's holds."""
        while _held:
            os.close(_held.pop())

    os.register_at_fork(after_in_child=_let_go)
