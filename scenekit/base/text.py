"""Text files as people save them, and text as a spreadsheet takes it."""

import codecs
import re
from dataclasses import dataclass
from pathlib import Path

from scenekit.errors import UsageError, cause, warn

LARGEST_BYTES = 200_000_000


@dataclass(frozen=True)
class Text:
    """A file's text as it is, with any byte-order mark, so that it can be written back."""

    raw: str
    encoding: str

    @property
    def plain(self) -> str:
        return self.raw.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: Path) -> str:
    """With plain newlines. It must be Unicode."""
    return text_of(read_bytes(path), path).plain


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            if path.stat().st_size > LARGEST_BYTES:
                raise UsageError(f"{path} is over {LARGEST_BYTES // 10**6} MB. Split it up.")
            return file.read(LARGEST_BYTES)
    except OSError as error:
        raise UsageError(f"{path} cannot be read: {cause(error)}. Check the path.") from error


def text_of(
    content: bytes, path: Path, encoding: str | None = None, *, guess: str | None = None
) -> Text:
    """Unicode is recognised; a code page is named or guessed."""
    known = _unicode(content) or encoding
    try:
        return Text(content.decode(known or "utf-8"), known or "utf-8")
    except LookupError as error:
        raise UsageError(f"There is no encoding {encoding!r}. Try cp1252, for example.") from error
    except UnicodeDecodeError as error:
        if known or not guess:
            advice = ", or give its own --encoding" if encoding else ""
            line = content[: error.start].count(b"\n") + 1
            raise UsageError(
                f"{path}, line {line}: the byte {content[error.start]:#x} is not "
                f"{known or 'utf-8'}. Save the file as UTF-8{advice}."
            ) from error
    text = text_of(content, path, guess)
    word = re.findall(r"\w*[^\0-\x7f]\w*", text.raw)[0]
    warn(f"{path} is not UTF-8, and was read as {guess}. If {word!r} is wrong, give --encoding.")
    return text


def inert(text: str) -> str:
    """With a leading apostrophe, where a spreadsheet would else run it as a formula.

    Args:
        text: For one cell. One that only looks escaped gets one too, so that it reads back.
    """
    return f"'{text}" if re.match("'*[=+@\t\r-]|'+\"", text) else text


def inert_path(file: str) -> str:
    """Likewise, but so that it still opens. A space at its start is kept from being trimmed."""
    return file if inert(file) == file.lstrip() else f"./{file}"


def _unicode(content: bytes) -> str | None:
    for mark, name in (
        (codecs.BOM_UTF8, "utf-8"),
        (codecs.BOM_UTF32_LE, "utf-32-le"),
        (codecs.BOM_UTF32_BE, "utf-32-be"),
        (codecs.BOM_UTF16_LE, "utf-16-le"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
    ):
        if content.startswith(mark):
            return name
    start = content[:200]  # UTF-16 with no mark has a zero in every other byte
    for zeros, name in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if zeros.count(0) > len(start) / 4:
            return name
    return None
