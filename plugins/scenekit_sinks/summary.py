"""A row for each sound, when all is done."""

from collections import defaultdict
from dataclasses import dataclass, field

import scenekit
from scenekit_sinks.csv import spreadsheet

COLUMNS = ("label", "events", "seconds", "files", "events_per_hour", "best_score")


@dataclass
class _Tally:
    events: int = 0
    seconds: float = 0
    files: set[str | None] = field(default_factory=set)
    best: float = 0


class Summary(scenekit.Sink):
    """How much of each sound was found: aligned on a terminal, and else as CSV."""

    name = "summary"
    suffixes = (".summary.csv",)

    def open(self, run: scenekit.Run) -> None:
        super().open(run)
        sources: dict[str | None, tuple[str, ...]] = {None: run.sounds}
        if run.sources:
            sources = dict(run.sources.items())
        keys = ((n, source) for source, own in sources.items() for n in run.sounds if n in own)
        self._tallies = defaultdict(_Tally, {key: _Tally() for key in keys})
        self._hours = 0.0

    def scanned(self, recording: scenekit.Scanned) -> None:
        self._hours += recording.seconds / 3600

    def event(self, event: scenekit.Event) -> None:
        if event.offset is not None:
            tally = self._tallies[event.label, event.source]
            tally.events += 1
            tally.seconds += event.offset - event.onset
            tally.files.add(event.file)
            tally.best = max(tally.best, event.score)

    def close(self) -> None:
        rows: list[tuple[str, ...]] = [(*COLUMNS, *["source"] * bool(self.run.sources))]
        for (label, source), tally in self._tallies.items():
            rate = f"{tally.events / self._hours:.1f}" if self._hours else ""
            seconds = f"{tally.seconds:.2g}" if 0 < tally.seconds < 0.1 else f"{tally.seconds:.1f}"
            counts = str(tally.events), seconds, str(len(tally.files))
            best = f"{tally.best:.2f}" * bool(tally.events)
            where = [scenekit.inert(source)] if source else []
            rows.append((scenekit.inert(label), *counts, rate, best, *where))
        if not self.run.output.isatty():
            spreadsheet(self.run.output).writerows(rows)
            return
        width = max(len(row[0]) for row in rows)
        for label, *cells in rows:
            aligned = (cell.rjust(len(name)) for cell, name in zip(cells, rows[0][1:], strict=True))
            print(label.ljust(width), *aligned, sep="  ", file=self.run.output)
