"""Giving a sound another name. The ledger notes it, so that older tables' marks follow."""

import time

from scenekit import engine
from scenekit.base.locks import locked
from scenekit.dictionary import storage
from scenekit.dictionary.contents import Dictionary
from scenekit.dictionary.ledger import Ledger, Renaming
from scenekit.dictionary.names import among, checked_name, known_name
from scenekit.dictionary.storage import Location
from scenekit.errors import UsageError
from scenekit.events import ABNORMAL_LABEL


def rename_sound(old: str, new: str, dictionary: Location) -> Dictionary:
    name = checked_name(new)

    def renamed(known: Dictionary) -> Dictionary:
        former = known_name(old, known.names)
        if among(name, set(known.names) - {former}):
            raise UsageError(f"There is a sound named {name!r} already. Choose another name.")
        if name == ABNORMAL_LABEL and known.has_normal:
            raise UsageError(f"{name!r} is what departures are called. Choose another name.")
        result = engine.refreshed(known.renamed(former, name))
        Ledger.of(dictionary).save(begun=Renaming(time.time(), former, name))
        return result

    stored = storage.change(dictionary, renamed)
    with locked(storage.locate(dictionary)):
        Ledger.of(dictionary).save()
    return stored
