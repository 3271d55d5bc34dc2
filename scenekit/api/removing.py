"""Taking sounds and takes out of a dictionary, and putting them back."""

from collections.abc import Callable
from dataclasses import replace

from scenekit import engine
from scenekit.api.sounds import Sound, described
from scenekit.dictionary import storage
from scenekit.dictionary.bin import KEPT_DAYS, Bin
from scenekit.dictionary.contents import Dictionary, Take
from scenekit.dictionary.names import among, known_name
from scenekit.dictionary.storage import Location
from scenekit.errors import ScenekitError, UsageError


def forget(
    *names: str, background: bool = False, permanently: bool = False, dictionary: Location = None
) -> list[Sound]:
    """Remove sounds with all their takes, and return the sounds that stay.

    Args:
        *names: The sounds.
        background: Whether to remove the backgrounds.
        permanently: Whether to delete the audio now. Otherwise ``restore`` can bring it back.
        dictionary: Its path. By default, the user's own.
    """
    if not (names or background):
        raise UsageError("Name a sound to forget, or the background.")

    def chosen(old: Dictionary) -> list[Take]:
        gone = {known_name(name, old.names) for name in names} | ({None} if background else set())
        return [take for take in old.takes if take.sound in gone]

    return _remove(dictionary, chosen, permanently)


def remove_takes(*ids: str, permanently: bool = False, dictionary: Location = None) -> list[Sound]:
    """Remove single takes, and return all sounds. A sound goes with the last of its examples.

    Args:
        *ids: Of the takes, as ``takes`` gives them.
        permanently: Whether to delete the audio now. Otherwise ``restore`` can bring it back.
        dictionary: Its path. By default, the user's own.
    """
    return _remove(dictionary, lambda old: [old.take(id) for id in ids], permanently)


def restore(name: str | None = None, *, dictionary: Location = None) -> list[Sound]:
    """Undo the latest ``forget`` or ``remove_takes`` of the last 30 days, and return all sounds.

    Args:
        name: Undo the latest that removed a take of this sound.
        dictionary: Its path. By default, the user's own.
    """
    bin = Bin(dictionary)
    for path in bin.removals():
        removal = storage.load(path)
        if name is None or among(name, {take.sound or "" for take in removal.takes}):
            break
    else:
        what = "Nothing" if name is None else f"No take of {name!r}"
        raise ScenekitError(
            f"{what} was forgotten from {storage.locate(dictionary)} in the last {KEPT_DAYS} days. "
            "Check the name and the dictionary."
        )

    def merged(old: Dictionary) -> Dictionary:
        levels = {**removal.sensitivities, **old.sensitivities}
        return engine.refreshed(replace(old.extended(removal.takes), sensitivities=levels))

    restored = storage.change(dictionary, merged)
    bin.drop(path)
    return described(restored)


def _remove(
    dictionary: Location, chosen: Callable[[Dictionary], list[Take]], permanently: bool
) -> list[Sound]:
    def without(old: Dictionary) -> Dictionary:
        rest = old.without(chosen(old))
        if not permanently:
            Bin(dictionary).put(old, rest)
        return engine.refreshed(rest)

    return described(storage.change(dictionary, without))
