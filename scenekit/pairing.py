"""Which rows of a table belong to which recording, though the paths are spelt differently."""

import unicodedata
from collections.abc import Sequence
from pathlib import Path, PureWindowsPath

from scenekit.annotations import Annotation
from scenekit.audio.places import Place, place_of
from scenekit.errors import ScenekitError, warn


def by_recording(
    rows: Sequence[Annotation], table: Path, recordings: Sequence[Place]
) -> dict[Place, list[Annotation]]:
    """The rows of each recording. If none is given, they are sought where the table says."""
    named: dict[str, list[Place]] = {}
    for place in recordings:
        for name in {_parts(str(place))[-1], _parts(str(place))[-1].rpartition(".")[0]}:
            named.setdefault(name, []).append(place)
    grouped: dict[Place, list[Annotation]] = {place: [] for place in recordings}
    homes = {file: _home(file, table, recordings, named) for file in {row.file: 0 for row in rows}}
    for row in rows:
        if home := homes[row.file]:
            grouped.setdefault(home, []).append(row)
    if missing := [file for file, home in homes.items() if home is None]:
        if len(missing) == len(homes) or not recordings:
            raise ScenekitError(
                f"{table} names {missing[0]}, which was not found. Give the recordings, or their "
                "folder, after the table."
            )
        warn(f"{table} names {len(missing)} recordings that were not given, such as {missing[0]}.")
    return grouped


def side_by_side(
    true: Sequence[Annotation], found: Sequence[Annotation]
) -> list[tuple[list[Annotation], list[Annotation]]]:
    """The rows of two tables for each recording, matched by as much of the paths as both have."""
    paths = [{_parts(row.file) for row in rows} for rows in (true, found)]
    depth = min((len(path) for side in paths for path in side), default=1)
    while depth > 1 and all(len({p[1 - depth :] for p in side}) == len(side) for side in paths):
        depth -= 1
    is_nameless = {("",)} in paths
    if is_nameless and max(map(len, paths)) > 1:
        raise ScenekitError("One table has several recordings, and the other names none. Add that.")
    pairs: dict[tuple[str, ...], tuple[list[Annotation], list[Annotation]]] = {}
    for side, rows in enumerate((true, found)):
        for row in rows:
            pairs.setdefault(() if is_nameless else _parts(row.file)[-depth:], ([], []))[
                side
            ].append(row)
    return list(pairs.values())


def _home(
    file: str, table: Path, recordings: Sequence[Place], named: dict[str, list[Place]]
) -> Place | None:
    if not file:
        if len(recordings) != 1:
            raise ScenekitError(f"{table} does not say which recording it is of. Give exactly one.")
        return recordings[0]
    if not recordings:
        if isinstance(place := place_of(file), str):
            return place
        tries = (table.parent / file, place, table.parent / PureWindowsPath(file).name)
        return next((path for path in tries if path.is_file()), None)
    matches, parts = named.get(_parts(file)[-1], []), _parts(file)
    for depth in range(2, len(parts) + 1):  # recorders give many files one name
        if len(matches) > 1:
            matches = [m for m in matches if _parts(str(m))[-depth:] == parts[-depth:]] or matches
    if len(matches) > 1:
        raise ScenekitError(
            f"{table} names {file}, which could be {matches[0]} or {matches[1]}. Give only one."
        )
    return matches[0] if matches else None


def _parts(path: str) -> tuple[str, ...]:
    return PureWindowsPath(unicodedata.normalize("NFC", path).casefold()).parts or ("",)
