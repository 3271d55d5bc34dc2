"""Whether clips and unknown sounds are stored: by an option, or by a choice made on the page."""

from collections.abc import Callable
from dataclasses import dataclass

import scenekit
from scenekit_sinks import Clips
from scenekit_web.listening.board import Board
from scenekit_web.listening.history import History


class Keeping:
    """``forced`` has those of ``clips`` and ``unknown`` that an option turns on."""

    def __init__(
        self, board: Board, history: History, setup: dict[str, object], **forced: bool
    ) -> None:
        self._board, self._history, self._setup, self._forced = board, history, setup, forced
        self._chosen = {what: history.setting(f"keep {what}") == "on" for what in forced}
        self._show()

    def is_on(self, what: str) -> bool:
        return self._forced[what] or self._chosen[what]

    def turn(self, what: str, is_on: bool) -> None:
        if self._forced[what] and not is_on:
            raise scenekit.ScenekitError("An option has turned that on. Start again without it.")
        self._history.set(f"keep {what}", "on" if is_on else "off")
        self._chosen[what] = is_on
        self._show()

    def _show(self) -> None:
        states = {f"keeps_{what}": self.is_on(what) for what in self._forced}
        self._board.post("setup", {**self._setup, **states, "forced": self._forced})


@dataclass(kw_only=True)
class SwitchedClips(Clips):
    """It leaves nothing on the disk until it is turned on."""

    is_on: Callable[[], bool]

    def open(self, run: scenekit.Run) -> None:
        self.run, self._is_open = run, False

    def alert(self, event: scenekit.Event) -> None:
        if self.is_on() and not self._is_open:
            super().open(self.run)
            self._is_open = True
        if self._is_open and (self.is_on() or event.phase == "end"):
            super().alert(event)
