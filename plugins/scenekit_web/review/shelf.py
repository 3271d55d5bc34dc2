"""The tables that the page offers: the one that was asked for, and those made from it."""

import glob
import re
import secrets
import threading
from pathlib import Path

import scenekit
from scenekit_web.review.session import TableSession


class Shelf:
    """A table that an earlier review made is opened when it is first asked for."""

    def __init__(self, first: TableSession) -> None:
        self.first = first
        self.stamp = secrets.token_hex(8)  # by which a page knows that its server is another now
        stem = first.table.name.partition(".")[0]
        made = first.table.parent.glob(f"{glob.escape(stem)}-*-*.csv")
        earlier = (path for path in made if re.search(r"-\d+$", path.stem) and path != first.table)
        self._tables: list[TableSession | Path] = [first, *sorted(earlier)]
        self._lock = threading.Lock()

    def __len__(self) -> int:
        return len(self._tables)

    def __getitem__(self, number: int) -> TableSession:
        with self._lock:
            if isinstance(table := self._tables[number], Path):
                first = self.first
                review = scenekit.Review(table, dictionary=first.dictionary, **first.reading)
                is_scan = bool(re.search(r"-scan-\d+$", table.stem))
                table = self._tables[number] = first.another(table, review, seeks=is_scan)
            return table

    def add(self, session: TableSession) -> int:
        with self._lock:
            self._tables.append(session)
            return len(self._tables) - 1

    @property
    def names(self) -> list[str]:
        return [(each if isinstance(each, Path) else each.table).name for each in self._tables]

    @property
    def successors(self) -> list[int | None]:
        return [None if isinstance(each, Path) else each.successor for each in self._tables]

    def close(self) -> None:
        for each in self._tables:
            if isinstance(each, TableSession):
                each.close()
