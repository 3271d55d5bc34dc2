"""Taking sounds and takes out of a dictionary, and putting them back."""

from collections.abc import Callable, Collection
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from scenekit import engine
from scenekit.api.sounds import Sound, described
from scenekit.dictionary import expiry, storage
from scenekit.dictionary.bin import Bin
from scenekit.dictionary.contents import USUAL_SENSITIVITY, Dictionary, Take
from scenekit.dictionary.erasing import Eraser
from scenekit.dictionary.ledger import Ledger
from scenekit.dictionary.names import among, checked_name, known_name, source_name
from scenekit.dictionary.storage import Location
from scenekit.errors import ScenekitError, UsageError, warn
from scenekit.live.groups import Groups


def forget(
    *names: str,
    background: bool = False,
    normal: bool = False,
    source: str | None = None,
    permanently: bool = False,
    dictionary: Location = None,
) -> list[Sound]:
    """Remove sounds with all their takes, and return the sounds that stay.

    Args:
        *names: The sounds.
        background: Whether to remove the backgrounds.
        normal: Whether to remove the normal sound.
        source: The name of the only source whose normal sound is to go.
        permanently: Whether to delete the audio now, also from the bin and from around other
            takes. Otherwise ``restore`` can bring it back.
        dictionary: Its path. By default, the user's own.
    """
    if not (names or background or normal):
        raise UsageError("Name a sound to forget, the background, or the normal sound.")
    if source is not None and not normal:
        raise UsageError("All sources share the sounds. Name a source only for normal sound.")
    place = None if source is None else source_name(source)

    def chosen(old: Dictionary, binned: list[Take]) -> list[Take]:
        known = dict.fromkeys([*old.names, *(take.sound for take in binned if take.sound)])
        gone = {known_name(name, known) for name in names}
        roles = {"background": background, "normal": normal}
        takes = *old.takes, *binned
        if place and not any(take.place == place for take in takes):
            raise ScenekitError(
                f"{place!r} has no normal sound. `scenekit sounds` says which have."
            )
        others = {t.id for t in takes if place and t.role == "normal" and t.place != place}
        return [t for t in takes if t.sound in gone or (roles.get(t.role) and t.id not in others)]

    return _remove(dictionary, chosen, permanently, names)


def remove_takes(*ids: str, permanently: bool = False, dictionary: Location = None) -> list[Sound]:
    """Remove single takes, and return all sounds. A sound goes with the last of its examples.

    Args:
        *ids: Of the takes, as ``takes`` gives them.
        permanently: As for ``forget``.
        dictionary: Its path. By default, the user's own.
    """

    def chosen(old: Dictionary, binned: list[Take]) -> list[Take]:
        return [replace(old, takes=(*old.takes, *binned)).take(id) for id in ids]

    return _remove(dictionary, chosen, permanently)


def unname(id: str, *, dictionary: Location = None) -> list[Sound]:
    """Undo the naming of a group of unknown sounds, and return all sounds.

    Args:
        id: Of the group, as it was given to ``learn``. Its takes go, and it comes back.
        dictionary: Its path. By default, the user's own.
    """
    groups = Groups(dictionary)

    def chosen(old: Dictionary, binned: list[Take]) -> list[Take]:
        own = [take for take in (*old.takes, *binned) if take.source.startswith(f"{id} ")]
        with groups.writing():
            groups.revive(id, [take.flac for take in own])
        return own

    return _remove(dictionary, chosen, permanently=True)


def empty_bin(*, dictionary: Location = None) -> list[Sound]:
    """Delete for good all that ``restore`` could bring back, and return all sounds.

    Args:
        dictionary: Its path. By default, the user's own.
    """

    def emptied(old: Dictionary) -> Dictionary:
        held = {take.id for take in old.takes}
        gone = [take for take in Bin(dictionary).takes() if take.id not in held]
        rest = engine.refreshed(Eraser(gone).erased(old) if gone else old)
        Bin(dictionary).purge(lambda removal: replace(removal, takes=(), common={}))
        return rest

    return described(storage.change(dictionary, emptied))


def restore(
    name: str | None = None, *, to: str | None = None, dictionary: Location = None
) -> list[Sound]:
    """Undo the latest ``forget`` or ``remove_takes`` of the last 30 days, and return all sounds.

    Args:
        name: Undo the latest that removed a take of this sound.
        to: The name under which it comes back, if another sound has got its own meanwhile. The
            same name makes one sound of the two.
        dictionary: Its path. By default, the user's own.
    """
    spent: list[Path] = []

    def merged(old: Dictionary) -> Dictionary:
        held = {take.id for take in old.takes}
        wanted = name and {name, Ledger.of(dictionary).name_now(name, old.names)}
        for entry, removal in Bin(dictionary).removals():
            sounds = {take.sound or "" for take in removal.takes} | removal.common.keys()
            if wanted and not any(among(each, sounds) for each in wanted):
                continue
            spent.append(entry)
            # The bin has a sensitivity for each sound that went whole.
            clashes = sorted(removal.sensitivities.keys() & old.names)
            if clashes and not held.issuperset(take.id for take in removal.takes):
                if to is None:
                    raise UsageError(
                        f"Another sound has been named {clashes[0]!r} since. Restore it under a "
                        "name of its own with --as, or under that one to merge the two."
                    )
                removal = removal.renamed(clashes[0], checked_name(to, old.names))
            common = {n: k for n, k in removal.common.items() if k not in old.common.values()}
            if common or not held.issuperset(t.id for t in removal.takes):  # else it was killed
                levels = {n: s for n, s in removal.sensitivities.items() if s != USUAL_SENSITIVITY}
                levels |= old.sensitivities
                grown = replace(old, common={**common, **old.common}, sensitivities=levels)
                return engine.refreshed(grown.extended(removal.takes))
        what = "Nothing" if name is None else f"No take of {name!r}"
        raise ScenekitError(
            f"{what} was forgotten from {storage.locate(dictionary)} in the last "
            f"{expiry.KEPT_DAYS} days. Check the name and the dictionary."
        )

    restored = storage.change(dictionary, merged)
    for entry in spent:
        expiry.drop(entry)
    return described(restored)


def _remove(
    dictionary: Location,
    chosen: Callable[[Dictionary, list[Take]], list[Take]],
    permanently: bool,
    names: Collection[str] = (),
) -> list[Sound]:
    """``chosen`` picks among the dictionary's takes and, for a deletion, the bin's."""
    undoing = ExitStack()

    def without(old: Dictionary) -> Dictionary:
        picked = chosen(old, Bin(dictionary).takes() if permanently else [])
        rest = old.without(picked, {among(name, old.names) or "" for name in names})
        staying = {take.id for take in rest.takes}
        removed = [take for take in old.takes if take.id not in staying]
        if permanently:
            rest = _erased(dictionary, rest, {take.id: take for take in picked + removed}.values())
        rest = engine.refreshed(rest)
        if not permanently and (entry := Bin(dictionary).put(old, rest)):
            undoing.callback(expiry.drop, entry)
        ledger = Ledger.of(dictionary)
        if (noted := ledger.without(removed)) != ledger:
            noted.save()
        return rest

    with undoing:
        stored = storage.change(dictionary, without)
        undoing.pop_all()
    return described(stored)


def _erased(dictionary: Location, rest: Dictionary, deleted: Collection[Take]) -> Dictionary:
    """Purges the bin of their audio, and gives the rest with none of it in any surroundings."""
    eraser, ids = Eraser(list(deleted)), {take.id for take in deleted}

    def purged(removal: Dictionary) -> Dictionary:
        gone = ids | {take.id for take in eraser.sharing(removal.takes)}
        return eraser.erased(
            replace(removal, takes=tuple(t for t in removal.takes if t.id not in gone))
        )

    Bin(dictionary).purge(purged)
    if sharing := eraser.sharing(rest.takes):
        warn(
            "Some of that audio is also part of other takes, which stay. To delete them too, run: "
            f"scenekit takes --permanently {' '.join(f'--remove {take.id}' for take in sharing)}"
        )
    return eraser.erased(rest)
