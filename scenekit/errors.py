"""What scenekit raises and warns with. A message names the thing, the cause and the next step."""

import errno
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from importlib import import_module
from typing import Any

from scenekit.urls import without_passwords

_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)
subject: ContextVar[str | None] = ContextVar("subject", default=None)  # of this thread's warnings


class ScenekitError(Exception):
    """The root of every error that scenekit raises on purpose."""

    def __init__(self, *words: object) -> None:
        super().__init__(*(without_passwords(w) if isinstance(w, str) else w for w in words))


class UsageError(ScenekitError, ValueError):
    """An argument or option was refused. A command exits with status 2."""


class AudioError(ScenekitError):
    """One recording cannot be used. A batch goes on without it."""


class SourceError(ScenekitError):
    """A microphone or a network stream is not there at present. Listening tries again."""


class LoginError(SourceError):
    """A server has refused the user name or the password. Another try soon may lock the account."""


class HangUpError(LoginError):
    """An RTMP server has hung up without a word, as it does on a wrong login, but not only then."""


class ScenekitWarning(UserWarning):
    """The work goes on, but the user should know."""


def warn(message: str) -> None:
    message = without_passwords(message)
    if about := subject.get():
        message = f"{about}: {message}"
    if (collected := _collected.get()) is None:
        warnings.warn(message, ScenekitWarning, stacklevel=2)
    else:
        collected.append(message)


@contextmanager
def collecting_warnings() -> Iterator[list[str]]:
    """Hold this thread's warnings back, so that they can travel with a result."""
    messages: list[str] = []
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)


def require(module: str, purpose: str, *, extra: str) -> Any:
    """Import a module that comes with an extra."""
    try:
        return import_module(module)
    except ImportError as error:
        raise ScenekitError(
            f"{purpose} needs the {extra} extra. In the clone of scenekit, run: "
            f'pip install ".[{extra}]"'
        ) from error


def cause(error: BaseException) -> str:
    """Someone else's exception in a few words."""
    if isinstance(error, MemoryError):
        return "There is not enough memory"
    if isinstance(error, OSError) and error.strerror:
        return error.strerror
    if isinstance(error, FileNotFoundError):
        return "No such file or directory"
    return f"{type(error).__name__}: {error}".removesuffix(": ")


def is_broken_pipe(error: BaseException) -> bool:
    """Whether the reader of the output has left. Windows calls that an invalid argument."""
    if sys.platform == "win32" and isinstance(error, OSError) and not error.filename:
        return error.errno in (errno.EPIPE, errno.EINVAL)
    return isinstance(error, BrokenPipeError)


def remedy(error: BaseException) -> str:
    """The next step, after a failure to write or to get memory."""
    number = getattr(error, "errno", None)
    if isinstance(error, MemoryError) or number == errno.ENOMEM:
        return "Close other programs, or give it less at a time"
    if number in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return "Make room on that disk"
    if isinstance(error, FileNotFoundError | NotADirectoryError):
        return "Make its folder"
    if isinstance(error, PermissionError):
        return "Check its permissions and close any program that has it open"
    return "Check the disk"


@contextmanager
def blaming(kind: str, name: str) -> Iterator[None]:
    """Turn whatever a plugin raises into an error that names the plugin."""
    try:
        yield
    except (ScenekitError, ScenekitWarning, MemoryError):
        raise
    except OSError as error:
        if is_broken_pipe(error):
            raise BrokenPipeError(errno.EPIPE, cause(error)) from error
        raise ScenekitError(f"The {kind} {name!r} failed: {error}.") from error
    except Exception as error:
        raise ScenekitError(
            f"The {kind} {name!r} failed ({cause(error)}). Choose another {kind}, or set "
            "SCENEKIT_DEBUG=1 to see where it failed."
        ) from error
