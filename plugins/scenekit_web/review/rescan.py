"""A scan from the page: a survey's makes a new table, and any other renews its own."""

import threading
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

import scenekit
from scenekit_web.review.desk import Desk, path_beside


class Rescan(threading.Thread):
    def __init__(self, desk: Desk, desks: list[Desk]) -> None:
        super().__init__(daemon=True)
        self._desk = desk
        self._desks = desks
        self.state: dict[str, Any] = {"percent": 0}
        self.is_cancelled = False

    def run(self) -> None:
        desk = self._desk
        output = path_beside(desk.table, "scan") if desk.is_survey else None
        try:
            with suppress(CancelledError):
                review = desk.review.scan(output, on_progress=self._advance)
                self._desks.append(desk.another(output or desk.table, review, seeks=True))
                self.state |= {"table": len(self._desks) - 1}
                if not output:
                    desk.successor = self.state["table"]
                    desk.close()
        except (scenekit.ScenekitError, OSError) as error:
            self.state |= {"error": str(error)}

    def _advance(self, share: float) -> None:
        if self.is_cancelled:
            raise CancelledError
        self.state |= {"percent": int(100 * share)}
