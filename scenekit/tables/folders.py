"""A folder in which each recording has a table of its own, as Raven and Audacity save them."""

import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path, PureWindowsPath

from scenekit.audio.files.finding import gathered, is_hidden
from scenekit.errors import ScenekitError, warn
from scenekit.tables.annotations import Table, read_table

SUFFIXES = (".txt", ".csv", ".tsv")


def read_tables(
    path: Path,
    *,
    label_column: str | None = None,
    encoding: str | None = None,
    stems: Collection[str] = (),
) -> Table:
    """A table, or all tables in a folder as one. Then each row names its recording."""
    read = partial(read_table, label_column=label_column, encoding=encoding, stems=stems)
    if not path.is_dir():
        return read(path)
    whole = Table(path, [], [])
    takes_marks = False
    for table, homes in tables_in(path, read):
        is_reviewed = any(row.mark for row in table.rows)
        for row in table.rows:  # a table that nobody has marked is taken as true
            mark = row.mark if is_reviewed else "right"
            whole.rows.append(replace(row, file=homes[row.file], mark=mark))
        whole.files.extend(homes.values())
        takes_marks |= table.takes_marks
    return replace(whole, files=list(dict.fromkeys(whole.files)), takes_marks=takes_marks)


def tables_in(
    folder: Path, read: Callable[[Path], Table]
) -> Iterator[tuple[Table, dict[str, str]]]:
    """Each table, with the recording that each of its files stands for."""
    recordings = [Path(place) for place in gathered([folder], lambda error: None).recordings]
    named = {(p.parent, name.casefold()): p for p in recordings for name in (p.stem, p.name)}
    paths = [
        table
        for table in sorted(folder.rglob("*"))
        if table.suffix.lower() in SUFFIXES
        and table.is_file()
        and not any(map(is_hidden, table.relative_to(folder).parts))
    ]
    if not paths:
        raise ScenekitError(
            f"{folder} holds no table. Save each recording's as .txt or .csv there."
        )
    for own in paths:
        # The table of night.wav may be night.txt, night_labels.txt or night.Table.1.selections.txt.
        beginnings = (own.name[: cut.start()] for cut in re.finditer(r"[._ -]", own.name))
        owners = [named[key] for b in beginnings if (key := (own.parent, b.casefold())) in named]
        try:
            table = read(own)
        except ScenekitError as error:
            if owners:
                raise
            warn(f"{error} It belongs to no recording beside it, and is left out.")
            continue
        yield table, {f: _home(f, table, owners[-1] if owners else None) for f in table.files}


def _home(file: str, table: Table, owner: Path | None) -> str:
    """The recording that a table's ``file`` stands for, as seen from anywhere."""
    folder, path = table.path.parent, PureWindowsPath(file)
    if file and (folder / path.as_posix()).is_file():
        return str((folder / path.as_posix()).absolute())
    if owner and len(table.files) == 1 and not (folder / path.name).is_file():  # or renamed
        return str(owner.absolute())
    if file and path.anchor and len(table.files) == 1 and (folder / path.name).is_file():
        return str((folder / path.name).absolute())  # it was moved, together with its table
    return file or re.sub(r"(?i)(\.Table\.\d+)?([._](selections|labels))?$", "", table.path.stem)
