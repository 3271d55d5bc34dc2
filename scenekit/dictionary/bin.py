"""What was forgotten lately, so that it can be brought back.

Each removal is a dictionary of its own, in a private folder beside the real one.
"""

import os
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

from scenekit.dictionary import expiry, storage
from scenekit.dictionary.contents import Dictionary, Take
from scenekit.dictionary.ledger import Ledger
from scenekit.dictionary.storage import Location
from scenekit.errors import ScenekitError, cause, collecting_warnings, remedy, warn


class Bin:
    """Use it while its dictionary is locked."""

    def __init__(self, dictionary: Location) -> None:
        self.folder = storage.beside(dictionary, expiry.BIN)
        self._dictionary = dictionary

    def put(self, whole: Dictionary, rest: Dictionary) -> Path | None:
        """Keep what the one has and the other lacks, and give the entry."""
        staying = {take.id for take in rest.takes}
        takes = tuple(take for take in whole.takes if take.id not in staying)
        common = {name: kind for name, kind in whole.common.items() if name not in rest.common}
        if not (takes or common):
            return None
        levels = {n: v for n, v in whole.sensitivities.items() if n not in rest.sensitivities}
        levels |= {name: whole.sensitivity(name) for name in whole.names if name not in rest.names}
        try:
            self.folder.mkdir(0o700, exist_ok=True)
        except OSError as error:
            raise ScenekitError(
                f"{self.folder} cannot be written: {cause(error)}. Nothing was forgotten. "
                f"{remedy(error)}, or forget with --permanently."
            ) from error
        entry = self.folder / f"{time.time_ns()}.scenekit"
        removal = replace(
            whole, takes=takes, common=common, sensitivities=levels, cache_key="", cache={}
        )
        try:
            storage.change(entry, lambda _: removal, first=removal)
        except BaseException:
            expiry.drop(entry)
            raise
        return entry

    def removals(self) -> Iterator[tuple[Path, Dictionary]]:
        """The latest first, under the names that their sounds have now."""
        ledger = Ledger.of(self._dictionary)
        for entry in expiry.entries(self.folder):
            try:
                yield entry, _renamed(storage.load(entry), ledger, expiry.time_of(entry))
            except ScenekitError:
                warn(f"{entry} is damaged, and is passed over. `forget --empty-bin` deletes it.")

    def takes(self) -> list[Take]:
        with collecting_warnings():  # a damaged entry is named when it is deleted
            return [take for _, removal in self.removals() for take in removal.takes]

    def purge(self, edit: Callable[[Dictionary], Dictionary]) -> None:
        """Rewrite each entry. What cannot be read may hold anything, and so is deleted."""
        ledger = Ledger.of(self._dictionary)
        for entry in expiry.entries(self.folder):
            try:
                stored = storage.load(entry)
            except ScenekitError:
                warn(f"{entry} was damaged, and is deleted.")
                stored = Dictionary()
            named = _renamed(stored, ledger, expiry.time_of(entry))
            names = {
                now.sound: then.sound for now, then in zip(named.takes, stored.takes, strict=True)
            }
            edited = edit(named)
            if not (edited.takes or edited.common):
                expiry.drop(entry)
            elif edited.takes != named.takes:
                takes = tuple(replace(take, sound=names[take.sound]) for take in edited.takes)
                _rewrite(entry, replace(stored, takes=takes))
        for draft in self.folder.glob(".*.tmp"):  # of a removal that was killed
            draft.unlink()


def _rewrite(entry: Path, removal: Dictionary) -> None:
    """It keeps its age."""
    before = entry.stat()
    storage.change(entry, lambda _: removal)
    os.utime(entry, ns=(before.st_atime_ns, before.st_mtime_ns))


def _renamed(removal: Dictionary, ledger: Ledger, since: float) -> Dictionary:
    takes = (replace(t, sound=t.sound and ledger.name_since(t.sound, since)) for t in removal.takes)
    levels = {ledger.name_since(n, since): level for n, level in removal.sensitivities.items()}
    common = {ledger.name_since(name, since): kind for name, kind in removal.common.items()}
    return replace(removal, takes=tuple(takes), common=common, sensitivities=levels)
