"""Which rows of a table belong to which recording, though the paths are spelt differently.

Recorders give many files one name, so the folders must agree too, as far as both paths have them.
"""

import filecmp
import os
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from itertools import takewhile
from operator import eq
from pathlib import Path, PureWindowsPath

from scenekit.audio.places import Place, place_of
from scenekit.audio.suffixes import is_recording, stem_of
from scenekit.base.progress import tell
from scenekit.errors import ScenekitError, warn
from scenekit.tables.annotations import Annotation, Table

Parts = tuple[str, ...]
Pair = tuple[list[Annotation], list[Annotation]]  # of one recording: what is true, and was found


def stems_of(recordings: Iterable[Place]) -> set[str]:
    return {stem_of(_parts(str(place))[-1]) for place in recordings}


def by_recording(
    table: Table, rows: Iterable[Annotation], recordings: Sequence[Place]
) -> dict[Place, list[Annotation]]:
    """These rows of the table, for each recording that it names."""
    found = homes(table, recordings)
    mind_the_missing(table, found, recordings)
    grouped: dict[Place, list[Annotation]] = {place: [] for place in found.values()}
    for row in rows:
        if row.file in found:
            grouped[found[row.file]].append(row)
    return grouped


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
    by_stem = defaultdict(list)
    for place in recordings:
        by_stem[stem_of(_parts(str(place))[-1])].append(place)
    folders = {part for file in table.files for part in _parts(file)[-2:-1]}
    claims: dict[Place, list[tuple[float, str]]] = defaultdict(list)
    for file in table.files:
        rivals = by_stem[_stem(file, by_stem)] if recordings else _sought(file, table.path)
        fits = {place: _fit(file, table.path, place, folders) for place in rivals}
        best = [place for place in rivals if fits[place] == max(fits.values()) > 0]
        if len(best) > 1 and recordings:
            raise ScenekitError(
                f"{table.path} names {file}, which could be {best[0]} or {best[1]}. Give only one."
            )
        if best:
            claims[best[0]].append((fits[best[0]], file))
    found = {
        file: place for place, rivals in claims.items() for file in _owners(rivals, place, table)
    }
    if moved := [
        f for f, place in found.items() if not _agree(_parts(f), _parts_of(place)) and _is_abroad(f)
    ]:
        tell(f"{table.path} names {moved[0]}, which is taken to be {found[moved[0]]}.")
    return {file: found[file] for file in table.files if file in found}


def recording_of(file: str, table: Path) -> Place | None:
    """Of one path in a table, if it can be found."""
    return next((place for place in _sought(file, table) if _fit(file, table, place, ())), None)


def _stem(file: str, stems: Collection[str]) -> str:
    """An annotation's own file, such as ``night.wav.csv``, stands for its recording."""
    name = _parts(file)[-1]
    if stem_of(name) in stems or is_recording(name):
        return stem_of(name)
    shorter = stem_of(name.removesuffix(".not.mat").rpartition(".")[0])
    return shorter if name.endswith((".csv", ".txt", ".mat", ".textgrid")) else name


def _fit(file: str, table: Path, place: Place, folders: Collection[str]) -> float:
    """How well a recording suits a path of the same name, or 0. ``folders`` are the table's."""
    named, given = _parts(file), _parts_of(place)
    shared = len(list(takewhile(bool, map(eq, named[-2::-1], given[-2::-1]))))
    fit = 1 + shared + 0.5 * (named[-1] == given[-1])
    real = _existing(file, table)
    if isinstance(real, Path) and isinstance(place, Path) and place.is_file():
        if real.samefile(place):
            return 1000
        if named[-1] == given[-1]:  # only a copy is the same recording
            return fit * filecmp.cmp(real, place, shallow=False)
    if _agree(named, given):
        return fit
    # A path from another computer may have been moved, unless either folder is known for another.
    is_sibling = isinstance(place, Path) and any(
        (place.absolute().parent.parent / name).is_dir()
        for name in PureWindowsPath(file).parts[-2:-1]
    )
    is_other = not shared and (is_sibling or given[-2] in folders)
    return fit * (_is_abroad(file) and not is_other)


def _owners(claims: list[tuple[float, str]], place: Place, table: Table) -> list[str]:
    """Of the paths that suit one recording, those that are the best one in some spelling."""
    fit, best = max(claims)
    same = [file for _, file in claims if _agree(_parts(file), _parts(best))]
    if tied := [file for other, file in claims if other == fit < 1000 and file not in same]:
        raise ScenekitError(
            f"{table.path} names {tied[0]} and {best}, and either could be {place}. Give the "
            "recordings in their folders."
        )
    return list({*same, *(file for other, file in claims if other == 1000)})


def _existing(file: str, table: Path) -> Place | None:
    if isinstance(place := place_of(file), str):
        return place
    tries = (table.parent / file, place, table.parent / PureWindowsPath(file).as_posix())
    return next((path for path in tries if os.path.isfile(path)), None)  # noqa: PTH113


def _sought(file: str, table: Path) -> list[Place]:
    """Where the table says, or with another suffix there, or beside the table."""
    if real := _existing(file, table):
        return [real]
    path, found = PureWindowsPath(file), list[Place]()
    for folder in (table.parent / path.parent.as_posix(), table.parent):
        near = sorted(folder.iterdir()) if os.path.isdir(folder) else []  # noqa: PTH112
        named = {p: stem_of(_parts(p.name)[-1]) for p in near if is_recording(p.name)}
        found += (p for p, stem in named.items() if stem == _stem(file, [stem]))
    return found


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


def _parts(path: str) -> Parts:
    parts = PureWindowsPath(unicodedata.normalize("NFKC", path).casefold()).parts
    return tuple(part.strip() for part in parts if part != "..") or ("",)
