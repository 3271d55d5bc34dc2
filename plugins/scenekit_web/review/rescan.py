"""A scan from the page: a survey's makes a new table, and any other renews its own."""

import os
import threading
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

import scenekit
from scenekit_web.review.session import TableSession, path_beside
from scenekit_web.review.shelf import Shelf


class Rescan(threading.Thread):
    def __init__(self, session: TableSession, shelf: Shelf) -> None:
        super().__init__(daemon=True)
        self._session = session
        self._shelf = shelf
        self.state: dict[str, Any] = {"percent": 0}
        self.is_cancelled = False

    def run(self) -> None:
        session = self._session
        output = path_beside(session.table, "scan") if session.is_survey else None
        try:
            with suppress(CancelledError):
                review = session.review.scan(output, on_progress=self._advance, jobs=_cores())
                renewed = session.another(output or session.table, review, seeks=True)
                self.state |= {"table": self._shelf.add(renewed)}
                if not output:
                    session.successor = self.state["table"]
                    session.close()
        except (scenekit.ScenekitError, OSError) as error:
            self.state |= {"error": str(error)}

    def _advance(self, share: float) -> None:
        if self.is_cancelled:
            raise CancelledError
        self.state |= {"percent": int(100 * share)}


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
