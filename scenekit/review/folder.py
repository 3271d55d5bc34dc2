"""A folder of tables under review, one for each recording. A mark goes into its own table."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from scenekit.errors import ScenekitError, warn
from scenekit.review.sheet import TableFile
from scenekit.tables.annotations import Annotation, Table
from scenekit.tables.cells import Mark
from scenekit.tables.folders import tables_in


class TableFolder(TableFile):
    """Its rows can be marked, but it cannot gain any."""

    def __init__(self, path: Path, label_column: str | None, encoding: str | None) -> None:
        opened: dict[Path, TableFile] = {}

        def read(own: Path) -> Table:
            opened[own] = TableFile(own, label_column, encoding)
            return opened[own].table

        self.path = path
        self._homes: dict[TableFile, dict[str, str]] = {}
        seen: dict[str, Path] = {}
        for table, homes in tables_in(path, read):
            near = {file: _as_given(home, path) for file, home in homes.items()}
            if twice := seen.keys() & near.values():
                other = seen[min(twice)]
                warn(f"{other} and {table.path} are both of {min(twice)}. The rows of both count.")
            seen |= dict.fromkeys(near.values(), table.path)
            self._homes[opened[table.path]] = near
        self._owners = [(file, n) for file in self._homes for n in range(len(file.rows))]
        self.rows = list(map(self._row, range(len(self._owners))))
        self.marks = np.array([row.mark or "none" for row in self.rows], object)
        self.table = Table(path, list(self.rows), list(seen), self.takes_marks)
        self.has_other_rows = False
        self.marked_here = set()

    @property
    def scanned(self) -> float:
        return 0

    @property
    def takes_marks(self) -> bool:
        return any(file.takes_marks for file in self._homes)

    def refresh(self) -> None:
        for file in self._homes:
            file.refresh()
        self.has_other_rows = any(file.has_other_rows for file in self._homes)
        for number, (file, own) in enumerate(self._owners):
            old, new = self.rows[number], file.rows[own]
            if (old.mark, old.true_label) != (new.mark, new.true_label):
                self._set(number, self._row(number))

    def mark(self, number: int, mark: Mark | None, true_label: str | None) -> None:
        file, own = self._owners[number]
        file.mark(own, mark, true_label)
        self._set(number, self._row(number))
        self.marked_here.add(number)

    def require_own_columns(self) -> None:
        raise ScenekitError(
            f"{self.path} is a folder of tables, so it cannot gain rows or change labels. Scan to "
            "a .csv, and review that."
        )

    def _row(self, number: int) -> Annotation:
        file, own = self._owners[number]
        return replace(file.rows[own], file=self._homes[file][file.rows[own].file])


def _as_given(file: str, folder: Path) -> str:
    """So that its site is named as a scan of the folder would name it."""
    path, whole = Path(file), folder.absolute()
    return str(folder / path.relative_to(whole)) if path.is_relative_to(whole) else file
