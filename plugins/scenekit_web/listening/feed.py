"""The sink through which the page learns what is heard."""

from pathlib import Path

import scenekit
from scenekit_web.listening.board import Board
from scenekit_web.listening.history import History, time_of
from scenekit_web.listening.listings import Listings
from scenekit_web.listening.view import View

SHOWN_EVENTS = 100
FIELDS = "id", "kind", "label", "onset", "offset", "score", "familiarity", "message", "echo_of"


class Feed(scenekit.Sink):
    """Once it is open, ``views`` has one for each source, under its name or the empty one."""

    name = "page"

    def __init__(self, board: Board, history: History, listings: Listings) -> None:
        self._board = board
        self._history = history
        self._listings = listings
        self.views: dict[str, View] = {}

    def open(self, run: scenekit.Run) -> None:
        names = list(run.sources) or [""]
        self.views = {
            name: View(self._board, self._history, name, n) for n, name in enumerate(names)
        }
        self.renew(run)

    def renew(self, run: scenekit.Run) -> None:
        self.run = run
        self._board.post("sources", [[name, run.sources.get(name)] for name in self.views])
        for view in self.views.values():
            view.renew(run)

    def state(self, source: str, state: str) -> None:
        self.views[source if self.run.sources else ""].state(source, state)

    def end(self) -> None:
        for view in self.views.values():
            view.state(view.title, "ended")

    def block(self, block: scenekit.Block) -> None:
        self.views[block.source or ""].block(block)

    def event(self, event: scenekit.Event) -> None:
        if event.kind == "abnormal":
            self.views[event.source or ""].faults.note(event)
        content = {name: getattr(event, name) for name in FIELDS}
        content |= {"time": time_of(event), "source": event.source}
        self._board.post("event", content, slot=event.id % SHOWN_EVENTS)
        self._history.note(event)
        self._listings.refresh("history", *(["unknowns"] if event.kind == "novel" else []))

    def clip_saved(self, event: scenekit.Event, path: Path) -> None:
        self._history.note(event, path)
        self._listings.refresh("history")
