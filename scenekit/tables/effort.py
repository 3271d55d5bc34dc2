"""What a scan listened to, kept beside its table. docs/formats.md describes the file."""

import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

from scenekit.base.atomic import replacing
from scenekit.errors import cause, warn

FORMAT = 1
LONGEST_SECONDS = 10**8  # of one recording: three years
DAMAGE = (OSError, ValueError, KeyError, TypeError, IndexError)


@dataclass(frozen=True, kw_only=True)
class Recorded:
    file: str  # as the scan was given it
    start: datetime | None
    seconds: float  # as it sounded
    expansion: float = 1
    copy_of: str | None = None  # another file of the scan, which holds the same audio
    warnings: list[str] = field(default_factory=list)
    is_silent: bool = False  # as from a dead microphone
    sounds: list[str] | None = None  # that were sought in it, if not all of the scan's


@dataclass(kw_only=True)
class Effort:
    folder: str = ""  # in which the scan ran
    scanned: float = 0  # when it began, in POSIX seconds
    sounds: list[str] = field(default_factory=list)  # that it sought
    events: int = 0  # that it found
    digest: str = ""  # of the table as it wrote it
    recordings: list[Recorded] = field(default_factory=list)


def effort_path(table: Path) -> Path:
    table = table.resolve()
    return table.with_name(f"{table.name}.effort")


def write_effort(table: Path, effort: Effort) -> None:
    head = {"scenekit_format": FORMAT, **vars(effort)}
    del head["recordings"]
    with replacing(effort_path(table)) as file:
        file.write(f"{json.dumps(head)}\n".encode())
        for recorded in effort.recordings:
            file.write(f"{json.dumps(asdict(recorded), default=datetime.isoformat)}\n".encode())


def read_effort(table: Path) -> Effort | None:
    """None if the table has none that can be used."""
    try:
        lines = _lines(table)
        effort = _head(next(lines, {}))
        effort.recordings = list(map(_recorded, lines))
    except FileNotFoundError:
        return None
    except DAMAGE as error:
        warn(f"{effort_path(table)} cannot be used ({cause(error)}). Scan again to make it anew.")
        return None
    return effort


def scan_of(table: Path) -> Effort:
    """Without its recordings, and empty if nothing is known."""
    try:
        return _head(next(_lines(table), {}))
    except DAMAGE:
        return Effort()


def _lines(table: Path) -> Iterator[Any]:
    with effort_path(table).open(encoding="utf-8-sig") as file:
        yield from (json.loads(line) for line in file if line.strip())


def _head(facts: Any) -> Effort:
    if facts["scenekit_format"] > FORMAT:
        raise ValueError("it is from a newer scenekit")
    return Effort(
        folder=str(facts["folder"]),
        scanned=float(facts["scanned"]),
        sounds=list(map(str, facts["sounds"])),
        events=int(facts.get("events", 0)),
        digest=str(facts["digest"]),
    )


def _recorded(facts: Any) -> Recorded:
    if not (0 <= facts["seconds"] <= LONGEST_SECONDS and facts["expansion"] > 0):
        raise ValueError(f"{facts['file']} has an impossible length")
    return Recorded(
        file=str(facts["file"]),
        start=datetime.fromisoformat(facts["start"]) if facts["start"] else None,
        seconds=facts["seconds"],
        expansion=facts["expansion"],
        copy_of=facts["copy_of"] and str(facts["copy_of"]),
        warnings=facts["warnings"],
        is_silent=bool(facts.get("is_silent")),
        sounds=None if facts.get("sounds") is None else list(map(str, facts["sounds"])),
    )
