"""The latest events and the trend, in an SQLite file beside the dictionary. See docs/formats.md."""

import sqlite3
import threading
import warnings
from collections import deque
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import scenekit

FORMAT = 3
KEPT_EVENTS = 20_000
LISTED_EVENTS = 500
COUNTED_DAYS = 14
KEPT_MINUTES = 8 * 7 * 24 * 60  # of the trend
BUSY_SECONDS = 2  # that a statement waits for another program
WAITING_NOTES = 5000  # that are held while the file is busy or its disk is full
BUSY = (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED)
DAMAGED = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)

_TABLE = """CREATE TABLE IF NOT EXISTS events (
    id INTEGER PRIMARY KEY AUTOINCREMENT, time TEXT NOT NULL, number INTEGER NOT NULL,
    kind TEXT NOT NULL, label TEXT NOT NULL, score REAL NOT NULL,
    seconds REAL, clip TEXT, verdict TEXT, UNIQUE (time, number)
)"""

# What was in the history before it knew what had been seen does not alert.
_TO_FORMAT_2 = """ALTER TABLE events ADD heard TEXT;
ALTER TABLE events ADD familiarity REAL;
ALTER TABLE events ADD low_hz REAL;
ALTER TABLE events ADD high_hz REAL;
UPDATE events SET heard = iif(kind = 'novel' AND verdict = 'right', 'unknown', label);
CREATE TABLE settings (name TEXT PRIMARY KEY, value TEXT NOT NULL);
INSERT INTO settings SELECT 'seen', coalesce(max(id), 0) FROM events;
PRAGMA user_version = 2"""

_TO_FORMAT_3 = """ALTER TABLE events ADD message TEXT;
ALTER TABLE events ADD source TEXT;
ALTER TABLE events ADD echo_of INTEGER;
CREATE TABLE trend (
    minute INTEGER NOT NULL, mean REAL NOT NULL, peak REAL NOT NULL, source TEXT NOT NULL,
    PRIMARY KEY (minute, source)
);
PRAGMA user_version = 3"""

# An event's start, its end and its clip come from two threads, in any order.
_NOTE = """INSERT INTO events
(time, number, kind, label, score, seconds, clip, familiarity, low_hz, high_hz, message, source,
echo_of, heard) VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10, ?11, ?12, ?13, ?4)
ON CONFLICT (time, number) DO UPDATE SET
    kind = iif(seconds IS NULL, excluded.kind, kind),
    label = iif(seconds IS NULL, excluded.label, label),
    heard = iif(seconds IS NULL, excluded.heard, heard),
    low_hz = coalesce(excluded.low_hz, low_hz),
    high_hz = coalesce(excluded.high_hz, high_hz),
    message = iif(seconds IS NULL, excluded.message, message),
    score = iif(seconds IS NULL, excluded.score, score),
    seconds = coalesce(seconds, excluded.seconds),
    clip = coalesce(excluded.clip, clip)"""

_PRUNE = "DELETE FROM events WHERE id <= (SELECT id FROM events ORDER BY id DESC LIMIT 1 OFFSET ?)"

_WHERE = """WHERE (?1 IS NULL OR label = ?1 COLLATE NOCASE
OR (?1 = 'unknown' AND kind = 'novel' AND label = heard))
AND (?2 IS NULL OR substr(time, 1, 10) = ?2) AND score >= ?3 AND (?4 IS NULL OR id = ?4)
AND (?5 IS NULL OR source = ?5)"""

# A sound counts once, however many sources heard it.
_DAILY = f"""SELECT substr(time, 1, 10) AS day, count(*) AS count,
    iif(kind = 'novel' AND label = heard, 'unknown', label) AS label
FROM events {_WHERE} AND (?5 IS NOT NULL OR echo_of IS NULL)
AND verdict IS NOT 'wrong' AND substr(time, 1, 10) IN (
    SELECT DISTINCT substr(time, 1, 10) FROM events {_WHERE} ORDER BY 1 DESC LIMIT {COUNTED_DAYS}
) GROUP BY 1, 3 ORDER BY 1 DESC, 3"""

# Beside max(id), SQLite gives the other columns of that very row.
_UNSEEN = """SELECT max(id) AS id, count(*) AS count,
time, number, kind, label, familiarity, message, source
FROM events WHERE id > (SELECT value + 0 FROM settings WHERE name = 'seen')
AND kind != 'everyday' AND verdict IS NULL AND echo_of IS NULL
GROUP BY label, source, coalesce(familiarity, 0) >= 0.5 ORDER BY 1 DESC LIMIT 50"""


class Filter(NamedTuple):
    sound: str | None = None
    day: str | None = None
    score: float = 0  # the least
    id: str | None = None
    source: str | None = None


def time_of(event: scenekit.Event) -> str | None:
    return event.time.isoformat(timespec="milliseconds") if event.time else None


class History:
    """Any thread may use it. ``clips`` is the folder of the clips."""

    def __init__(self, dictionary: Path, clips: Path | None) -> None:
        self._path = dictionary.with_name(f"{dictionary.name}.history")
        self._clips = clips
        self._lock = threading.RLock()
        self._waiting: deque[tuple[str, tuple[object, ...]]] = deque(maxlen=WAITING_NOTES)
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._path.touch(0o600)
            self._database = _opened(self._path)
        except (OSError, sqlite3.Error) as error:  # the alerts matter more
            warnings.warn(
                f"{self._complaint(error)} It was left as it is, and what is heard until the next "
                "start will not be kept.",
                scenekit.ScenekitWarning,
                stacklevel=2,
            )
            self._database = _opened(":memory:")

    def note(self, event: scenekit.Event, clip: Path | None = None) -> None:
        seconds = None if event.offset is None else round(event.offset - event.onset, 2)
        facts = time_of(event), event.id, event.kind, event.label, event.score, seconds
        more = event.familiarity, event.low_hz, event.high_hz, event.message
        row = *facts, clip and clip.name, *more, event.source, event.echo_of
        self._store((_NOTE, row), (_PRUNE, (KEPT_EVENTS,)))

    def note_minute(self, minute: int, mean: float, peak: float, source: str = "") -> None:
        """The departures of a minute of POSIX time."""
        row = minute, round(mean, 3), round(peak, 3), source
        self._store(
            ("REPLACE INTO trend VALUES (?, ?, ?, ?)", row),
            ("DELETE FROM trend WHERE minute < ?", (minute - KEPT_MINUTES,)),
        )

    def minutes(self, first: int, end: int, source: str = "") -> list[tuple[int, float, float]]:
        statement = "SELECT * FROM trend WHERE minute >= ? AND minute < ? AND source = ?"
        rows = self._ask(statement, first, end, source)
        return [(row["minute"], row["mean"], row["peak"]) for row in rows]

    def judge(self, id: int, verdict: str | None, label: str | None = None) -> None:
        """With no label, the event gets back the one that it was heard as."""
        statement = "UPDATE events SET verdict = ?, label = coalesce(?, heard) WHERE id = ?"
        self._ask(statement, verdict, label, id)

    def name_group(self, id: str, name: str) -> None:
        statement = "UPDATE events SET verdict = 'right', label = ? WHERE label = ?"
        self._ask(f"{statement} AND verdict IS NULL", name, id)

    def unname_group(self, id: str, taught: Collection[str]) -> None:
        """An event whose own clip is among the ``taught`` was named apart, and stays so."""
        for row in self._ask(
            "SELECT id, clip FROM events WHERE heard = ? AND verdict = 'right'", id
        ):
            if row["clip"] not in taught:
                self.judge(row["id"], None)

    def rename(self, old: str, new: str) -> None:
        self._ask("UPDATE events SET label = ? WHERE label = ?", new, old)
        self._ask("UPDATE events SET heard = ? WHERE heard = ?", new, old)

    def setting(self, name: str) -> str | None:
        rows = self._ask("SELECT value FROM settings WHERE name = ?", name)
        return str(rows[0]["value"]) if rows else None

    def set(self, name: str, value: str) -> None:
        self._ask("REPLACE INTO settings VALUES (?, ?)", name, value)

    def daily_counts(self, wanted: Filter | None) -> list[dict[str, Any]]:
        return self._ask(_DAILY, *wanted or Filter())

    def sources(self) -> list[str]:
        rows = self._ask("SELECT DISTINCT source FROM events WHERE source NOTNULL ORDER BY 1")
        return [row["source"] for row in rows]

    def unseen(self) -> list[dict[str, Any]]:
        """The latest of each label and source that nobody has acknowledged, and their number."""
        return self._ask(_UNSEEN)

    def entries(
        self, wanted: Filter | None = None, *, most: int | None = LISTED_EVENTS
    ) -> list[dict[str, Any]]:
        """The newest first. A ``clip`` is a path, if it is still there."""
        with suppress(scenekit.ScenekitError):
            self._write_waiting()
        rows = self._ask(
            f"SELECT * FROM events {_WHERE} ORDER BY id DESC LIMIT ?6",
            *wanted or Filter(),
            most or -1,
        )
        return [{**row, "clip": self._kept(row["clip"]), "clip_name": row["clip"]} for row in rows]

    def close(self) -> None:
        with self._lock:
            with suppress(scenekit.ScenekitError):
                self._write_waiting()
            self._database.close()

    def _kept(self, name: str | None) -> Path | None:
        if not (self._clips and name):
            return None
        path = self._clips / Path(name).name
        return path if path.is_file() and not path.is_symlink() else None

    def _store(self, *notes: tuple[str, tuple[object, ...]]) -> None:
        """Write these, or else hold them until the file can be written again."""
        with self._lock:
            self._waiting.extend(notes)
            try:
                self._write_waiting()
            except scenekit.ScenekitError as error:
                message = f"{error} New events wait in memory until then."
                warnings.warn(message, scenekit.ScenekitWarning, stacklevel=2)

    def _write_waiting(self) -> None:
        with self._lock:
            while self._waiting:
                statement, values = self._waiting[0]
                self._ask(statement, *values)
                self._waiting.popleft()

    def _ask(self, statement: str, *values: object) -> list[dict[str, Any]]:
        try:
            with self._lock:
                return [dict(row) for row in self._database.execute(statement, values)]
        except sqlite3.Error as error:
            raise scenekit.ScenekitError(self._complaint(error)) from error

    def _complaint(self, error: Exception) -> str:
        """Only a file that is damaged is advised to go."""
        code = getattr(error, "sqlite_errorcode", 0) & 0xFF
        if code in BUSY:
            return f"{self._path} is busy. Close the other program that has it open."
        if code == sqlite3.SQLITE_FULL:
            advice = "Make room on that disk"
        elif code in DAMAGED:
            advice = "Restore a backup, or move it away to begin a new one"
        elif isinstance(error, _NewerFormatError):
            advice = "Upgrade scenekit"
        else:
            advice = "Check its permissions, and that there is room on that disk"
        return f"{self._path} cannot be used ({getattr(error, 'strerror', error)}). {advice}."


class _NewerFormatError(sqlite3.DatabaseError):
    pass


def _opened(place: Path | str) -> sqlite3.Connection:
    database = sqlite3.connect(
        place, timeout=BUSY_SECONDS, isolation_level=None, check_same_thread=False
    )
    try:
        version = _format_of(database)
        # With a write-ahead log, no reader holds up a writer. If it cannot be begun now, as when
        # an old file is being read, the next start begins it.
        with suppress(sqlite3.OperationalError):
            database.execute("PRAGMA journal_mode = WAL")
        database.execute("PRAGMA synchronous = FULL")  # what was written outlasts a power cut
        if version < FORMAT:
            database.execute("BEGIN IMMEDIATE")
            done = max(1, _format_of(database))  # another process may just have done it all
            for statement in ";".join([_TABLE, *(_TO_FORMAT_2, _TO_FORMAT_3)[done - 1 :]]).split(
                ";"
            ):
                database.execute(statement)
            database.execute("COMMIT")
    except sqlite3.Error:
        database.close()
        raise
    database.row_factory = sqlite3.Row
    return database


def _format_of(database: sqlite3.Connection) -> int:
    [version] = database.execute("PRAGMA user_version").fetchone()
    if version > FORMAT:
        raise _NewerFormatError(f"it is in format {version}, from a newer scenekit")
    return int(version)
