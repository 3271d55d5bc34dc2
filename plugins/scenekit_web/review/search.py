"""Search by example: a box's best matches in the folders of a table become a table of their own."""

import threading
from typing import Any

import scenekit
from scenekit_web.review.session import TableSession, path_beside
from scenekit_web.review.shelf import Shelf

MOST_MATCHES = 200
SENSITIVITY = 1  # poor matches come last, and cost nothing
FILES_AT_ONCE = 10  # between two reports of progress


class Search(threading.Thread):
    """``box`` has the ``start``, ``end``, ``band`` and ``channel`` for ``scenekit.find``."""

    def __init__(
        self,
        session: TableSession,
        shelf: Shelf,
        file: str,
        name: str,
        box: dict[str, Any],
    ) -> None:
        super().__init__(daemon=True)
        self._session, self._shelf, self._box = session, shelf, box
        self._example = session.review.recording(file)
        self.state: dict[str, Any] = {"name": name, "done": 0, "files": 0}
        self.is_cancelled = False

    def run(self) -> None:
        try:
            if (matches := self._matches()) is not None:
                parent = self._session
                path = path_beside(self._shelf.first.table, self.state["name"])
                parent.review.save_events(matches, path)
                review = scenekit.Review(path, dictionary=parent.dictionary, **parent.reading)
                number = self._shelf.add(parent.another(path, review, seeks=False))
                self.state |= {"table": number, "matches": len(matches)}
        except (scenekit.ScenekitError, OSError) as error:
            self.state |= {"error": str(error)}

    def _matches(self) -> list[scenekit.Event] | None:
        recordings, best = self._session.review.neighbours(), list[scenekit.Event]()
        options = {**self._box, **self._session.reading, "name": self.state["name"]}
        self.state |= {"files": len(recordings)}
        for done in range(0, len(recordings), FILES_AT_ONCE):
            if self.is_cancelled:
                return None
            # With two or more in a list, a bad file gives only a warning. Twice is once.
            some = 2 * recordings[done : done + FILES_AT_ONCE]
            best += scenekit.find(self._example, some, sensitivity=SENSITIVITY, **options)
            best = sorted(best, key=lambda event: -event.score)[:MOST_MATCHES]
            self.state |= {"done": done + len(some) // 2}
        return best
