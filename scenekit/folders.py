"""A folder in which each recording has a table of its own, as Raven and Audacity save them."""

import re
from dataclasses import replace
from pathlib import Path, PureWindowsPath

from scenekit.annotations import Annotation, read_table
from scenekit.batch.finding import gathered
from scenekit.errors import ScenekitError, warn

SUFFIXES = (".txt", ".csv", ".tsv")


def read_tables(
    path: Path, *, label_column: str | None = None, encoding: str | None = None
) -> list[Annotation]:
    """The rows of a table, or of every table in a folder. Then each row names its recording."""
    if not path.is_dir():
        return read_table(path, label_column=label_column, encoding=encoding)
    recordings = [Path(place) for place in gathered([path], lambda error: None)]
    stems = {(p.parent, name.casefold()): p for p in recordings for name in (p.stem, p.name)}
    tables = [
        table
        for table in sorted(path.rglob("*"))
        if table.suffix.lower() in SUFFIXES
        and table.is_file()
        and not any(part.startswith(".") for part in table.relative_to(path).parts)
    ]
    rows = []
    for table in tables:
        # The table of night.wav may be night.txt, night_labels.txt or night.Table.1.selections.txt.
        beginnings = (table.name[: cut.start()] for cut in re.finditer(r"[._ -]", table.name))
        owners = [stems[key] for b in beginnings if (key := (table.parent, b.casefold())) in stems]
        try:
            own = read_table(table, label_column=label_column, encoding=encoding)
        except ScenekitError as error:
            if owners:
                raise
            warn(f"{error} It belongs to no recording beside it, and is left out.")
            continue
        stem = re.sub(r"(?i)(\.Table\.\d+)?([._](selections|labels))?$", "", table.stem)
        home = str(owners[-1].absolute()) if owners else stem
        is_single = bool(owners) and len({row.file for row in own}) == 1  # it may have been moved
        for row in own:
            beside = table.parent / PureWindowsPath(row.file).name
            if is_single or not row.file:
                row = replace(row, file=home)
            elif beside.is_file():
                row = replace(row, file=str(beside.absolute()))
            rows.append(row)
    if not tables:
        raise ScenekitError(f"{path} holds no table. Save each recording's as .txt or .csv there.")
    return rows
