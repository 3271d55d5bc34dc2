"""The names of sounds and sources, which are users' text."""

import re
import unicodedata
from collections.abc import Collection

from scenekit.errors import ScenekitError, UsageError
from scenekit.events import NOVEL_LABEL

LONGEST_NAME = 100
UNSEEN = "\u00ad\u200b\u2060\ufeff"  # a soft hyphen, and spaces of no width


def tidy(name: str) -> str:
    """In one Unicode form, since macOS spells ü in two parts, and with plain spaces."""
    return re.sub(rf"[{UNSEEN}]", "", re.sub(r"[^\S\0-\x1f]", " ", _composed(name))).strip()


def spelling(name: str) -> str:
    """What names share that a reader would take for the same, but for letter case."""
    return " ".join(unicodedata.normalize("NFKC", tidy(name)).split())


def among(name: str, names: Collection[str]) -> str | None:
    """The one of the names that is meant, however it was typed."""
    if _composed(name) in names:
        return _composed(name)
    return next((known for known in names if spelling(known) == spelling(name)), None)


def checked_name(name: str, known: Collection[str] = ()) -> str:
    """One that is ``known`` passes, whatever rules were made since it was taught."""
    if same := among(name, known):
        return same
    name = _printable(name)
    if is_novel(name):
        raise UsageError(f"{name!r} is what novel sounds are called. Choose another name.")
    return name


def source_name(name: str) -> str:
    if "://" in name:  # and it may hold a password
        raise UsageError("A URL cannot be a source's name. Give a name first, as in hall=rtsp://…")
    return spelling(_printable(name))


def _printable(name: str) -> str:
    name = tidy(name)
    has_controls = any(unicodedata.category(c) in ("Cc", "Cs") for c in name)
    if has_controls or not 0 < len(name) <= LONGEST_NAME:
        raise UsageError(
            f"{name!r:.120} cannot be a name. Use 1 to {LONGEST_NAME} printable characters."
        )
    return name


def known_name(name: str, names: Collection[str]) -> str:
    """As the dictionary spells it."""
    same = among(name, names) or (is_novel(name) and among(name.casefold(), names))
    if not same:
        advice = f"It has: {', '.join(names)}." if names else "Teach it that sound first."
        raise ScenekitError(f"The dictionary has no sound named {name!r}. {advice}")
    return same


def is_novel(label: str) -> bool:
    return bool(re.fullmatch(rf"{NOVEL_LABEL}(-\d+)?", spelling(label).casefold()))


def group_label(number: int) -> str:
    return f"group-{number}"


def is_group(label: str) -> bool:
    """Whether it is a survey's label for a group that has no name, or that was dropped."""
    return bool(re.fullmatch(r"(group|dropped)-\d+", label))


def _composed(name: str) -> str:
    return unicodedata.normalize("NFC", name).strip()
