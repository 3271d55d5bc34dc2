"""What recorders write into a file's header: GUANO, AudioMoth's comment and broadcast WAV."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from typing import BinaryIO

from scenekit.audio.metadata.dates import zone_of
from scenekit.audio.source import EXPANSIONS

MOST_CHUNKS = 100
LONGEST_BYTES = 2**20
BEXT_MOMENT = slice(320, 338)  # its OriginationDate and OriginationTime
FLAC_TAGS = 4  # the kind of block that holds them
EARLIEST_YEAR = 1971  # a clock that was never set says 1970, or nothing
MOTH_COMMENT = r"Recorded at (\d\d:\d\d:\d\d)(\.\d+)? (\d\d/\d\d/\d{4}) \((UTC[^)]*)\)"


@dataclass(frozen=True, kw_only=True)
class Header:
    began: datetime | None = None
    expansion: float = 1  # how many times slower than life it plays
    moth_comment: str = ""  # if an AudioMoth wrote it
    fault: str = ""  # what is wrong with it, to follow the file's name


def of_wav(file: BinaryIO, sample_rate: int) -> Header:
    """The file's position stays as it is."""
    position, chunks = file.tell(), dict[bytes, bytes]()
    file.seek(0)
    if file.read(12)[8:] == b"WAVE":
        long_size = 0
        for _ in range(MOST_CHUNKS):  # each may stand before the samples or after them
            name, size = file.read(4), int.from_bytes(file.read(4), "little")
            if len(name) < 4:
                break
            end = file.tell() + (long_size if name == b"data" and long_size else size)
            if name in (b"guan", b"LIST", b"bext", b"ds64"):
                chunks[name] = chunks.get(name, b"") + file.read(min(size, LONGEST_BYTES))
                long_size = int.from_bytes(chunks.get(b"ds64", b"")[8:16], "little")
            file.seek(min(end + end % 2, 2**60))
    file.seek(position)
    texts = {name: content.decode(errors="replace") for name, content in chunks.items()}
    broadcast = chunks.get(b"bext", b"")[BEXT_MOMENT].decode(errors="replace")
    return _header(texts.get(b"guan", ""), texts.get(b"LIST", ""), broadcast, sample_rate)


def of_flac(file: BinaryIO, sample_rate: int) -> Header:
    """libsndfile shows only a few of its tags. The file's position stays as it is."""
    position, tags = file.tell(), b""
    file.seek(len("fLaC"))
    for _ in range(MOST_CHUNKS):
        kind, size = int.from_bytes(file.read(1)), int.from_bytes(file.read(3))
        if kind & 0x7F == FLAC_TAGS:
            tags = file.read(min(size, LONGEST_BYTES))
        if tags or kind & 0x80:  # the last block
            break
        file.seek(size, 1)
    file.seek(position)
    guano = re.search(rb"GUANO\|[^\0]*", tags)
    note = guano[0].decode(errors="replace") if guano else ""
    return _header(note, tags.decode(errors="replace"), "", sample_rate)


def of_tags(tags: Mapping[str, str], sample_rate: int) -> Header:
    """A file that was converted keeps its recorder's words among its tags."""
    guano = next((text for text in tags.values() if text.startswith("GUANO|")), "")
    return _header(guano, "\n".join(tags.values()), "", sample_rate)


def _header(guano: str, comment: str, broadcast: str, sample_rate: int) -> Header:
    facts = _guano(guano)
    factor, true_rate = facts.get("TE"), facts.get("Samplerate")
    stamp, fault = _guano_time(facts.get("Timestamp", ""))
    moments = (stamp, _moth_time(comment), _broadcast_time(broadcast))
    began = (m for m in moments if m and m.year >= EARLIEST_YEAR)
    expansion = _number(factor)
    if expansion > 1 and _number(true_rate):
        # Software that restores a file's pace, or slows it, changes the WAV header alone.
        expansion = _number(true_rate) / sample_rate
    return Header(
        began=next(began, None),
        expansion=min(max(expansion, EXPANSIONS[0]), EXPANSIONS[1]),
        moth_comment=comment if "AudioMoth" in comment else "",
        fault=fault,
    )


def _guano(text: str) -> dict[str, str]:
    """Each line is a key, a colon and a value."""
    lines = (line.partition(":") for line in text.split("\n"))
    return {key.strip(): value.strip("\0 \t\r") for key, _, value in lines}


def _guano_time(text: str) -> tuple[datetime | None, str]:
    """The time, and any fault. A clock may be right though its zone cannot be."""
    found = re.fullmatch(r"(.{10}.[\d:.]+)\s*(.*)", text)
    clock, zone = found.groups() if found else (text, "")
    try:
        moment = datetime.fromisoformat(clock)
    except ValueError:
        fault = f"has the GUANO timestamp {text!r:.60}, which is no time. It is not used."
        return None, fault if text else ""
    if zone and not (re.fullmatch(r"Z|[+-]\d\d?(:?[0-5]\d)?", zone) and zone_of(zone)):
        return moment, f"has the GUANO zone {zone!r:.20}, which cannot be. Using its time alone."
    return moment.replace(tzinfo=zone_of(zone)), ""


def _number(text: str | None) -> float:
    return float(text) if text and re.fullmatch(r"\d{1,9}(\.\d+)?", text) else 0


def _moth_time(comment: str) -> datetime | None:
    if found := re.search(MOTH_COMMENT, comment):
        time, fraction, date, zone = found.groups(".0")
        with suppress(ValueError):
            moment = datetime.strptime(f"{date} {time}{fraction}", "%d/%m/%Y %H:%M:%S.%f")
            return moment.replace(tzinfo=zone_of(zone))
    return None


def _broadcast_time(text: str) -> datetime | None:
    if found := re.fullmatch(r"(\d{4})\D(\d\d)\D(\d\d)(\d\d)\D(\d\d)\D(\d\d)", text):
        with suppress(ValueError):
            return datetime.strptime("".join(found.groups()), "%Y%m%d%H%M%S")
    return None
