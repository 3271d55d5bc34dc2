"""Following changes to a dictionary, off the path of the audio."""

import threading
from collections.abc import Callable
from pathlib import Path

from scenekit.errors import ScenekitError, warn
from scenekit.live.detectors import Detectors

POLL_SECONDS = 0.5


class Reloader:
    """``latest`` is the last that could be made."""

    def __init__(self, path: Path, make: Callable[[], Detectors]) -> None:
        self._path, self._make = path, make
        self._seen = self._version()
        self.latest = make()

    def watch(self, done: threading.Event) -> None:
        while not done.wait(POLL_SECONDS):
            if (version := self._version()) != self._seen:
                self._seen = version
                try:
                    self.latest = self._make()
                except ScenekitError as error:
                    warn(f"{error} Listening goes on with the dictionary as it was.")

    def _version(self) -> list[tuple[int, int, int]]:
        try:
            paths = [self._path, *(sorted(self._path.iterdir()) if self._path.is_dir() else ())]
            states = [path.stat() for path in paths if path.is_file()]
        except OSError:
            return []
        return [(state.st_ino, state.st_size, state.st_mtime_ns) for state in states]
