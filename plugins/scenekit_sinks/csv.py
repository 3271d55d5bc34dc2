"""Events as a table."""

import csv

import scenekit

COLUMNS = ("file", "onset", "offset", "kind", "label", "score")


def inert(text: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running the text as a formula."""
    return f"'{text}" if text.startswith(("=", "+", "-", "@", "\t", "\r")) else text


class CSV(scenekit.Sink):
    """A row for each event that has ended."""

    name = "csv"
    suffixes = (".csv",)

    def open(self, run: scenekit.Run) -> None:
        super().open(run)
        self._table = csv.writer(run.output, lineterminator="\n")
        self._table.writerow(COLUMNS)

    def event(self, event: scenekit.Event) -> None:
        if event.phase == "end":
            times = f"{event.onset:.2f}", f"{event.offset:.2f}"
            what = event.kind, inert(event.label), f"{event.score:.2f}"
            self._table.writerow((inert(event.file or ""), *times, *what))
