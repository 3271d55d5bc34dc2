"""Reading a text file as people save it."""

import codecs
import re
from pathlib import Path

from scenekit.errors import UsageError, cause, warn

LARGEST_BYTES = 200_000_000


def read_text(path: Path, encoding: str | None = None, *, guess: str | None = None) -> str:
    """The text, with plain newlines. Unicode is recognised; a code page is named or guessed."""
    try:
        with path.open("rb") as file:
            if path.stat().st_size > LARGEST_BYTES:
                raise UsageError(f"{path} is over {LARGEST_BYTES // 10**6} MB. Split it up.")
            content = file.read(LARGEST_BYTES)
        text = content.decode(_unicode(content) or encoding or "utf-8")
    except OSError as error:
        raise UsageError(f"{path} cannot be read: {cause(error)}. Check the path.") from error
    except LookupError as error:
        raise UsageError(f"There is no encoding {encoding!r}. Try cp1252, for example.") from error
    except UnicodeDecodeError as error:
        line = content[: error.start].count(b"\n") + 1
        if guess and not (encoding or _unicode(content)):
            text = read_text(path, guess)
            word = re.findall(r"\w*[^\0-\x7f]\w*", text)[0]
            warn(
                f"{path} is not UTF-8, and was read as {guess}. "
                f"If {word!r} is wrong, give --encoding."
            )
            return text
        raise UsageError(
            f"{path}, line {line}: the byte {content[error.start]:#x} is not {error.encoding}. "
            "Save the file as UTF-8."
        ) from error
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _unicode(content: bytes) -> str | None:
    for mark, name in (
        (codecs.BOM_UTF8, "utf-8"),
        (codecs.BOM_UTF32_LE, "utf-32"),
        (codecs.BOM_UTF32_BE, "utf-32"),
        (codecs.BOM_UTF16_LE, "utf-16"),
        (codecs.BOM_UTF16_BE, "utf-16"),
    ):
        if content.startswith(mark):
            return name
    start = content[:200]  # UTF-16 with no mark has a zero in every other byte
    for zeros, name in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if zeros.count(0) > len(start) / 4:
            return name
    return None
