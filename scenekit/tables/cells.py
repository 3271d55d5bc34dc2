"""What stands in one cell of a table. Each function raises ValueError with what is wrong."""

import math
import re
import unicodedata
from typing import Literal

from scenekit.dictionary.names import tidy

Mark = Literal["right", "wrong", "unsure"]

NOTHING = ("", "na", "nan", "none", "null")
YES = (
    "yes", "y", "true", "t", "1", "x", "ok", "right", "correct", "tp", "✓", "✔", "ja", "oui", "si",
    "sí", "sim", "wahr", "vrai", "verdadero", "confirmed", "accepted", "valid",
)  # fmt: skip
NO = (
    "no", "n", "false", "f", "0", "wrong", "incorrect", "fp", "✗", "✘", "nein", "non", "nee", "não",
    "falsch", "faux", "falso", "rejected", "invalid",
)  # fmt: skip
UNSURE = ("unsure", "?", "maybe", "uncertain", "u")
OTHER_NAME = "is: "  # a reviewer's mark that gives the row the name which follows
SIDES = {"l": 1, "left": 1, "r": 2, "right": 2}


def seconds_of(text: str, comma_is_point: bool) -> float:
    if len(text) < 30 and text.replace(".", "", 1).isdecimal():  # as most are
        return float(text)
    number = re.sub(r"[\s']|s$", "", unicodedata.normalize("NFKC", text))
    if comma_is_point or re.search(r",(\d{0,2}|\d{4,})$", number):
        number = number.replace(".", "").replace(",", ".") if "," in number else number
    try:
        parts = [float(part) for part in number.replace(",", "").split(":")]
    except ValueError:
        parts = []
    if not 0 < len(parts) <= 3 or not all(0 <= part < math.inf for part in parts):
        raise ValueError(f"{text!r} is not a time. Give seconds from the start, or h:mm:ss.")
    return sum(part * 60**place for place, part in enumerate(reversed(parts)))


def is_number(text: str) -> bool:
    return bool(re.fullmatch(r"\s*[\d.,:]*\d[.,]?([eE][+-]?\d+)?\s*", text))


def hertz_of(text: str, comma_is_point: bool) -> float | None:
    """None for an edge that is not set, which Audacity writes as -1."""
    if text.casefold() in NOTHING or text.startswith("-1"):
        return None
    try:
        return seconds_of(text, comma_is_point)
    except ValueError:
        raise ValueError(f"{text!r} is not a frequency. Give a number, or nothing.") from None


def channel_of(text: str) -> int | None:
    """As it is written. None stands for all."""
    if (text := text.casefold()) in (*NOTHING, "all", "mono", "both"):
        return None
    if not (text in SIDES or re.fullmatch(r"\d{1,3}([.,]0*)?", text)):
        raise ValueError(f"{text!r} is not a channel. Give its number, or nothing.")
    return SIDES.get(text) or int(float(text.replace(",", ".")))


def label_of(text: str) -> str:
    """Without the apostrophe that kept a spreadsheet from running it."""
    return tidy(re.sub(r"[\t\n]+", " ", re.sub(r"""^'(?='*[=+@"-])""", "", text)))


def mark_of(text: str) -> Mark | None:
    if (word := re.sub(r"(?<=\d)[.,]0*$", "", text.casefold())) in NOTHING:
        return None
    if word not in (*YES, *NO, *UNSURE):
        raise ValueError(
            f"{text!r} is not a mark. Give yes, no or unsure, or `{OTHER_NAME}NAME` for another "
            "sound."
        )
    return "right" if word in YES else "wrong" if word in NO else "unsure"


def score_of(text: str) -> float | None:
    """None unless it is a number, or a percentage."""
    number = text.removesuffix("%")
    try:
        score = float(number.replace(",", "."))
    except ValueError:
        return None
    if not math.isfinite(score):
        return None
    return score if number == text else round(score / 100, 9)
