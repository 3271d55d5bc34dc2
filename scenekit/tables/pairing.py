"""Which rows of a table belong to which recording, though the paths are spelt differently.

Recorders give many files one name, so the folders must agree too, as far as both paths have them.
"""

import filecmp
import os
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import takewhile
from operator import eq
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

from scenekit.audio.places import Place, place_of
from scenekit.audio.suffixes import is_recording, stem_of
from scenekit.base.progress import tell
from scenekit.errors import ScenekitError, warn
from scenekit.tables.annotations import Annotation, Table

Parts = tuple[str, ...]
Pair = tuple[list[Annotation], list[Annotation]]  # of one recording: what is true, and was found


class Fit(NamedTuple):
    """How well a recording suits a path of the same name. The earlier field weighs more."""

    is_that_file: bool
    shared_folders: int = 0
    has_its_suffix: bool = False


class RecordingFinder:
    """Seeks a table's recordings. A folder is listed once, and again only if it has changed."""

    def __init__(self, table: Path) -> None:
        self._table = table
        self._listings: dict[tuple[Path, int], dict[str, list[Place]]] = {}

    def recording(self, file: str) -> Place | None:
        return next((p for p in self.candidates(file) if _fit(file, self._table, p, ())), None)

    def candidates(self, file: str) -> list[Place]:
        """Where the table says, or with another suffix there, or beside the table."""
        if real := _existing(file, self._table):
            return [real]
        home = self._table.parent
        folders = dict.fromkeys((home / PureWindowsPath(file).parent.as_posix(), home))
        listings = map(self._listing, folders)
        return [place for near in listings for place in near.get(_stem(file, near), ())]

    def _listing(self, folder: Path) -> dict[str, list[Place]]:
        try:
            key = folder, folder.stat().st_mtime_ns
            if key not in self._listings:
                paths = sorted(path for path in folder.iterdir() if is_recording(path.name))
                self._listings[key] = _by_stem(paths)
        except (OSError, ValueError):
            return {}
        return self._listings[key]


def stems_of(recordings: Iterable[Place]) -> set[str]:
    return {stem_of(_parts(str(place))[-1]) for place in recordings}


def by_recording(
    table: Table, recordings: Sequence[Place], *choices: Iterable[Annotation]
) -> list[dict[Place, list[Annotation]]]:
    """Each choice of the table's rows, for each recording that it names."""
    found = homes(table, recordings)
    mind_the_missing(table, found, recordings)
    groupings = []
    for rows in choices:
        grouped: dict[Place, list[Annotation]] = {place: [] for place in found.values()}
        for row in rows:
            if row.file in found:
                grouped[found[row.file]].append(row)
        groupings.append(grouped)
    return groupings


def mind_the_missing(table: Table, found: Collection[str], recordings: Sequence[Place]) -> None:
    if missing := [file for file in table.files if file not in found]:
        if not (found and recordings):
            raise ScenekitError(
                f"{table.path} names {missing[0]}, which was not found. Give the recordings, or "
                "their folder, after the table. Their folders must agree with the table's paths."
            )
        warn(
            f"{table.path} names {len(missing)} recordings that were not given, such as "
            f"{missing[0]}."
        )


def side_by_side(table: Table, true: Iterable[Annotation], found: Table) -> list[Pair]:
    """For each recording that the table names. What was found in any other is left out."""
    places = {file: _existing(file, found.path) or place_of(file) for file in found.files}
    if table.files == [""] and len(places) > 1:
        name = table.path.name.partition(".")[0]  # night.txt is the table of night.wav
        table, true = replace(table, files=[name]), [replace(row, file=name) for row in true]
    if [""] in (table.files, found.files):
        if len(table.files) > 1 and found.rows:
            raise ScenekitError(
                f"{found.path} does not say which recording each row is of. Add it."
            )
        named = dict.fromkeys(table.files[:1], next(iter(places.values())))
    else:
        named = homes(table, list(dict.fromkeys(places.values())))
    pairs: dict[Place, Pair] = {place: ([], []) for place in named.values()}
    for row in true:
        pairs.setdefault(named.get(row.file, f"only {row.file}"), ([], []))[0].append(row)
    others = [row for row in found.rows if places[row.file] not in pairs]
    if others and not named:
        raise ScenekitError(
            f"{table.path} names {table.files[0]}, and {found.path} names {others[0].file}. They "
            "have no recording in common. Make their paths agree."
        )
    warn_of_unnamed(table, {row.file for row in others})
    for row in found.rows:
        pairs.get(places[row.file], ([], []))[1].append(row)
    return [part for pair in pairs.values() for part in _by_channel(pair)]


def warn_of_unnamed(table: Table, recordings: Collection[Place]) -> None:
    if recordings:
        warn(
            f"{table.path} says nothing of {len(recordings):,} recordings, such as "
            f"{min(map(str, recordings))}, so they are left out. If nothing sounds in one, give it "
            "a row with only its file."
        )


def homes(table: Table, recordings: Sequence[Place]) -> dict[str, Place]:
    """The recording of each file that has one. If none is given, they are sought by the table."""
    if "" in table.files and len(recordings) != 1:
        raise ScenekitError(
            f"{table.path} does not say which recording it is of. Give exactly one."
        )
    if "" in table.files and len(table.files) > 1:
        raise ScenekitError(f"{table.path} names a recording in only some rows. Fill in the rest.")
    if table.files == [""]:
        return {"": recordings[0]}
    by_stem, finder = _by_stem(recordings), RecordingFinder(table.path)
    folders = {part for file in table.files for part in _parts(file)[-2:-1]}
    claims: dict[Place, list[tuple[Fit, str]]] = defaultdict(list)
    for file in table.files:
        rivals = by_stem.get(_stem(file, by_stem), []) if recordings else finder.candidates(file)
        fits = {place: fit for place in rivals if (fit := _fit(file, table.path, place, folders))}
        if not fits:
            continue
        best_fit = max(fits.values())
        best = [place for place, fit in fits.items() if fit == best_fit]
        if len(best) > 1 and recordings:
            raise ScenekitError(
                f"{table.path} names {file}, which could be {best[0]} or {best[1]}. Give only one."
            )
        claims[best[0]].append((best_fit, file))
    found = {
        file: place for place, rivals in claims.items() for file in _owners(rivals, place, table)
    }
    if moved := [
        f for f, place in found.items() if not _agree(_parts(f), _parts_of(place)) and _is_abroad(f)
    ]:
        tell(f"{table.path} names {moved[0]}, which is taken to be {found[moved[0]]}.")
    return {file: found[file] for file in table.files if file in found}


def _by_stem(recordings: Iterable[Place]) -> dict[str, list[Place]]:
    by_stem = defaultdict(list)
    for place in recordings:
        by_stem[stem_of(_parts(str(place))[-1])].append(place)
    return dict(by_stem)


def _stem(file: str, stems: Collection[str]) -> str:
    """An annotation's own file, such as ``night.wav.csv``, stands for its recording."""
    name = _parts(file)[-1]
    if stem_of(name) in stems or is_recording(name):
        return stem_of(name)
    shorter = stem_of(name.removesuffix(".not.mat").rpartition(".")[0])
    return shorter if name.endswith((".csv", ".txt", ".mat", ".textgrid")) else name


def _fit(file: str, table: Path, place: Place, folders: Collection[str]) -> Fit | None:
    """None if the recording is another than the path means. ``folders`` are the table's."""
    named, given = _parts(file), _parts_of(place)
    shared = len(list(takewhile(bool, map(eq, named[-2::-1], given[-2::-1]))))
    fit = Fit(is_that_file=False, shared_folders=shared, has_its_suffix=named[-1] == given[-1])
    real = _existing(file, table)
    if isinstance(real, Path) and isinstance(place, Path) and place.is_file():
        if real.samefile(place):
            return Fit(is_that_file=True)
        if fit.has_its_suffix:  # only a copy is the same recording
            return fit if filecmp.cmp(real, place, shallow=False) else None
    if _agree(named, given):
        return fit
    # A path from another computer may have been moved, unless either folder is known for another.
    is_sibling = isinstance(place, Path) and any(
        (place.absolute().parent.parent / name).is_dir()
        for name in PureWindowsPath(file).parts[-2:-1]
    )
    is_other = not shared and (is_sibling or given[-2] in folders)
    return fit if _is_abroad(file) and not is_other else None


def _owners(claims: list[tuple[Fit, str]], place: Place, table: Table) -> list[str]:
    """Of the paths that suit one recording, those that are the best one in some spelling."""
    fit, best = max(claims)
    same = [file for _, file in claims if _agree(_parts(file), _parts(best))]
    tied = [file for other, file in claims if other == fit and file not in same]
    if tied and not fit.is_that_file:
        raise ScenekitError(
            f"{table.path} names {tied[0]} and {best}, and either could be {place}. Give the "
            "recordings in their folders."
        )
    return list({*same, *(file for other, file in claims if other.is_that_file)})


def _existing(file: str, table: Path) -> Place | None:
    if isinstance(place := place_of(file), str):
        return place
    tries = (table.parent / file, place, table.parent / PureWindowsPath(file).as_posix())
    return next((path for path in tries if os.path.isfile(path)), None)  # noqa: PTH113


def _by_channel(pair: Pair) -> list[Pair]:
    if not all(row.channel for rows in pair for row in rows):
        return [pair]
    channels = {row.channel for rows in pair for row in rows}
    true, found = pair
    return [
        ([r for r in true if r.channel == c], [r for r in found if r.channel == c])
        for c in channels
    ]


def _is_abroad(file: str) -> bool:
    return bool(PureWindowsPath(file).anchor) and not os.path.exists(file)  # noqa: PTH110


def _agree(one: Parts, other: Parts) -> bool:
    """Whether the folders of one path end with those of the other."""
    return all(a == b for a, b in zip(one[-2::-1], other[-2::-1], strict=False))


def _parts_of(place: Place) -> Parts:
    is_here = isinstance(place, Path) and place.is_file()
    return _parts(os.path.abspath(place) if is_here else str(place))  # noqa: PTH100


@lru_cache(2**16)
def _parts(path: str) -> Parts:
    parts = PureWindowsPath(unicodedata.normalize("NFKC", path).casefold()).parts
    return tuple(part.strip() for part in parts if part != "..") or ("",)
