"""What was forgotten lately, so that it can be brought back.

Each removal is a dictionary of its own, in a private folder beside the real one.
"""

import time
from dataclasses import replace
from pathlib import Path

from scenekit.dictionary import storage
from scenekit.dictionary.contents import Dictionary
from scenekit.dictionary.storage import Location
from scenekit.errors import ScenekitError, cause

KEPT_DAYS = 30


class Bin:
    def __init__(self, dictionary: Location) -> None:
        path = storage.locate(dictionary).absolute()
        self.folder = path.with_name(f"{path.name}.forgotten")

    def put(self, whole: Dictionary, rest: Dictionary) -> None:
        """Keep what the one has and the other lacks, and drop what has been kept long enough."""
        staying = {take.id for take in rest.takes}
        takes = tuple(take for take in whole.takes if take.id not in staying)
        levels = {n: v for n, v in whole.sensitivities.items() if n not in rest.sensitivities}
        try:
            self.folder.mkdir(0o700, exist_ok=True)
            for path in self.removals():
                if time.time() - path.stat().st_mtime > KEPT_DAYS * 86_400:
                    self.drop(path)
        except OSError as error:
            raise ScenekitError(
                f"{self.folder} cannot be written: {cause(error)}. Nothing was forgotten. Make "
                "room, or forget with --permanently."
            ) from error
        if takes:
            removal = replace(whole, takes=takes, sensitivities=levels, cache_key="", cache={})
            storage.change(
                self.folder / f"{time.time_ns()}.scenekit", lambda _: removal, first=removal
            )

    def removals(self) -> list[Path]:
        """The latest first."""
        return sorted(self.folder.glob("[0-9]*.scenekit"), reverse=True)

    def drop(self, removal: Path) -> None:
        for path in (removal, removal.with_name(f".{removal.name}.lock")):
            path.unlink(missing_ok=True)
