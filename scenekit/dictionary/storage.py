"""Where a dictionary is, and reading and changing it through its store."""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias
from weakref import WeakValueDictionary

import platformdirs

from scenekit.base.atomic import discard_drafts
from scenekit.base.locks import locked
from scenekit.dictionary import expiry
from scenekit.dictionary.contents import FORMAT, Dictionary, NewerFormatError, identity
from scenekit.errors import ScenekitError, UsageError, blaming, cause, remedy
from scenekit.plugin import host
from scenekit.plugin.interfaces import Store

Location: TypeAlias = str | os.PathLike[str] | None

LEDGER = "marks"  # the suffix of its file

# By the state of their files, and only for as long as whoever stored them keeps them.
_remembered: WeakValueDictionary[object, Dictionary] = WeakValueDictionary()


def locate(location: Location) -> Path:
    return Path(as_given(location)).expanduser()


def beside(location: Location, suffix: str) -> Path:
    path = locate(location).absolute()
    return path.parent / f"{path.name}.{suffix}"


def load(location: Location, *, otherwise: Dictionary | None = None) -> Dictionary:
    path = locate(location)
    expiry.expire(beside(location, expiry.BIN))
    if store := _store_of(path):
        return _read(store, path)
    if otherwise is None:
        raise _missing(path)
    return otherwise


def change(
    location: Location,
    edit: Callable[[Dictionary], Dictionary],
    *,
    first: Dictionary | None = None,
    store_name: str | None = None,
    remember: bool = False,
) -> Dictionary:
    """Store the edit of a dictionary, or of ``first`` if there is none yet.

    Changes wait for each other, so none is lost. Readers never wait. With ``remember``, this
    process need not read the result again, while the caller keeps it and its files are unchanged.
    """
    path = locate(location)
    is_folder = as_given(location).endswith(("/", os.sep)) or path.is_dir()
    new_store = host.create("store", store_name or ("folder" if is_folder else "file"))
    if first is None:
        load(location)  # says what is wrong, before any lock file is made
    expiry.expire(beside(location, expiry.BIN))
    with _locked(path):
        if store := _store_of(path):
            if store_name not in (None, store.name):
                raise UsageError(
                    f"{path} is kept by the store {store.name!r}, not {store_name!r}. Leave out "
                    "--store, or name a new dictionary."
                )
            dictionary = edit(_read(store, path))
        elif first:
            with _writing(path):
                beside(location, LEDGER).unlink(missing_ok=True)  # of one that was deleted
            store, dictionary = new_store, edit(first)
        else:
            raise _missing(path)
        with blaming("store", store.name), _writing(path):
            discard_drafts(path)
            store.write(path, dictionary.entries())
        if remember and store.name in ("file", "folder"):  # another may have files elsewhere
            dictionary = replace(dictionary, takes=tuple(sorted(dictionary.takes, key=identity)))
            _remembered[_state(path)] = dictionary
    return dictionary


def as_given(location: Location) -> str:
    """As the user gave it, with any last slash, or else the default."""
    usual = platformdirs.user_data_path("scenekit") / "sounds.scenekit"
    return os.fspath(location or os.environ.get("SCENEKIT_DICTIONARY") or usual)


def _missing(path: Path) -> ScenekitError:
    return ScenekitError(
        f"There is no dictionary at {path} yet. Teach it a sound with `scenekit learn NAME FILE`, "
        "or name another with -d."
    )


def _store_of(path: Path) -> Store | None:
    """The store that holds the dictionary, or None if the place is free for a new one."""
    try:
        for name in host.provided("store"):
            store: Store = host.create("store", name)
            if store.recognises(path):
                return store
        if _is_free(path):
            return None
    except OSError as error:
        raise ScenekitError(f"{path} cannot be read: {cause(error)}. Check the path.") from error
    raise ScenekitError(
        f"{path} is not a dictionary, or is damaged: no installed store recognises it. It was left "
        "as it is. Restore a backup, or name another with -d."
    )


def _is_free(path: Path) -> bool:
    """Nothing is there, or only what a first ``learn`` into a folder left when it was killed."""
    if not path.is_dir():
        return not path.exists() or not path.stat().st_size
    seen = (item for item in path.iterdir() if not item.name.startswith("."))
    return all(item.name in ("takes", "cache") and _all_hashed(item) for item in seen)


def _all_hashed(folder: Path) -> bool:
    names = (file.stem for file in folder.iterdir() if not file.name.startswith("."))
    return all(len(name) == 24 and not name.strip("0123456789abcdef") for name in names)


def _state(path: Path) -> object:
    """It changes whenever a file or a folder's files do."""
    try:
        states = [item.stat() for item in (path, *path.glob("*"), *path.glob("*/*"))]
    except OSError:
        return object()
    return frozenset((s.st_dev, s.st_ino, s.st_size, s.st_mtime_ns, s.st_ctime_ns) for s in states)


def _read(store: Store, path: Path) -> Dictionary:
    if _remembered and (known := _remembered.get(_state(path))):
        return known
    try:
        return Dictionary.from_entries(store.read(path))
    except NewerFormatError as error:
        raise ScenekitError(
            f"{path} is in format {error}, from a newer scenekit; this one reads up to format "
            f"{FORMAT}. Upgrade scenekit to use it."
        ) from error
    except PermissionError as error:
        raise ScenekitError(f"{path} cannot be read: {cause(error)}. Check the path.") from error
    except MemoryError as error:
        raise ScenekitError(f"{path} cannot be read: {cause(error)}. {remedy(error)}.") from error
    except Exception as error:  # damage can trip a store's parser in any way
        why = str(error) if type(error) is ValueError else cause(error)
        raise ScenekitError(
            f"The dictionary {path} is damaged ({why}). It was left as it is. Restore a backup, or "
            "teach a new one under another name."
        ) from error


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise ScenekitError(
            f"{path} cannot be written: {cause(error)}. It was left as it is. {remedy(error)}, or "
            "name another place with -d."
        ) from error


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    with ExitStack() as stack:
        with _writing(path):
            path.resolve().parent.mkdir(parents=True, exist_ok=True)
            stack.enter_context(locked(path))
        yield
