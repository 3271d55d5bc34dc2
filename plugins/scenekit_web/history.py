"""The latest events, in a private SQLite file beside the dictionary. See docs/formats.md."""

import sqlite3
import threading
import warnings
from pathlib import Path
from typing import Any

import scenekit

FORMAT = 1
KEPT_EVENTS = 500

_TABLE = """CREATE TABLE IF NOT EXISTS events (
    id INTEGER PRIMARY KEY AUTOINCREMENT, time TEXT NOT NULL, number INTEGER NOT NULL,
    kind TEXT NOT NULL, label TEXT NOT NULL, score REAL NOT NULL,
    seconds REAL, clip TEXT, verdict TEXT, UNIQUE (time, number)
)"""

# An event's start, its end and its clip come from two threads, in any order.
_NOTE = """INSERT INTO events (time, number, kind, label, score, seconds, clip)
VALUES (?, ?, ?, ?, ?, ?, ?) ON CONFLICT (time, number) DO UPDATE SET
    kind = iif(seconds IS NULL, excluded.kind, kind),
    label = iif(seconds IS NULL, excluded.label, label),
    score = iif(seconds IS NULL, excluded.score, score),
    seconds = coalesce(seconds, excluded.seconds),
    clip = coalesce(excluded.clip, clip)"""

_PRUNE = "DELETE FROM events WHERE id <= (SELECT id FROM events ORDER BY id DESC LIMIT 1 OFFSET ?)"


def time_of(event: scenekit.Event) -> str | None:
    return event.time.isoformat(timespec="milliseconds") if event.time else None


class History:
    """Any thread may use it. ``clips`` is the folder of the clips sink, if there is one."""

    def __init__(self, dictionary: Path, clips: Path | None) -> None:
        self._path = dictionary.with_name(f"{dictionary.name}.history")
        self._clips, self._lock = clips, threading.Lock()
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._path.touch(0o600)
            self._database = _opened(self._path)
        except (OSError, sqlite3.Error) as error:  # the alerts matter more
            warnings.warn(
                f"{self._path} cannot be used ({getattr(error, 'strerror', error)}), and was left "
                "as it is. Until it is mended or deleted, the history will not survive a restart.",
                scenekit.ScenekitWarning,
                stacklevel=2,
            )
            self._database = _opened(":memory:")

    def note(self, event: scenekit.Event, clip: Path | None = None) -> None:
        seconds = None if event.offset is None else round(event.offset - event.onset, 2)
        facts = time_of(event), event.id, event.kind, event.label, event.score, seconds
        self._ask(_NOTE, *facts, clip and clip.name)
        self._ask(_PRUNE, KEPT_EVENTS)

    def judge(self, id: int, verdict: str, label: str) -> None:
        self._ask("UPDATE events SET verdict = ?, label = ? WHERE id = ?", verdict, label, id)

    def name_group(self, id: str, name: str) -> None:
        statement = "UPDATE events SET verdict = 'right', label = ? WHERE label = ?"
        self._ask(f"{statement} AND verdict IS NULL", name, id)

    def rename(self, old: str, new: str) -> None:
        self._ask("UPDATE events SET label = ? WHERE label = ?", new, old)

    def entries(self) -> list[dict[str, Any]]:
        """The newest first. A ``clip`` is a path, if it is still there."""
        rows = self._ask("SELECT * FROM events ORDER BY id DESC")
        return [{**row, "clip": self._kept(row["clip"])} for row in rows]

    def close(self) -> None:
        with self._lock:
            self._database.close()

    def _kept(self, name: str | None) -> Path | None:
        if not (self._clips and name):
            return None
        path = self._clips / Path(name).name
        return path if path.is_file() and not path.is_symlink() else None

    def _ask(self, statement: str, *values: object) -> list[dict[str, Any]]:
        try:
            with self._lock:
                return [dict(row) for row in self._database.execute(statement, values)]
        except sqlite3.Error as error:
            raise scenekit.ScenekitError(
                f"{self._path} cannot be used ({error}). Make room there, or delete it."
            ) from error


def _opened(place: Path | str) -> sqlite3.Connection:
    database = sqlite3.connect(place, isolation_level=None, check_same_thread=False)
    try:
        [version] = database.execute("PRAGMA user_version").fetchone()
        if version > FORMAT:
            raise sqlite3.DatabaseError(f"it is in format {version}, from a newer scenekit")
        database.execute(_TABLE)
        database.execute(f"PRAGMA user_version = {FORMAT}")
    except sqlite3.Error:
        database.close()
        raise
    database.row_factory = sqlite3.Row
    return database
