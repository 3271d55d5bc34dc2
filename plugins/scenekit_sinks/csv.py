"""Events as a table."""

import csv
import sys
from typing import Any, TextIO

import scenekit
from scenekit_sinks.numbers import decimals, hertz, moment

COLUMNS = ("file", "onset", "offset", "kind", "label", "score", "time", "low_hz", "high_hz")


def spreadsheet(output: TextIO) -> Any:
    if output is not sys.stdout:
        output.write("\ufeff")  # without this mark, Excel takes UTF-8 for a code page
    return csv.writer(output, lineterminator="\n")


class CSV(scenekit.Sink):
    """A row for each event that has ended."""

    name = "csv"
    suffixes = (".csv",)

    def open(self, run: scenekit.Run) -> None:
        super().open(run)
        self._table = spreadsheet(run.output)
        self._channel = [run.channel] if run.channel else []
        more = ["familiarity"] * run.live + ["channel"] * len(self._channel)
        self._has_messages = run.has_normal  # the columns stay, whatever is taught later
        more += ["message"] * self._has_messages
        more += ["source", "id", "echo_of"] * bool(run.sources)
        self._table.writerow([*COLUMNS, *more])

    def event(self, event: scenekit.Event) -> None:
        if event.phase == "end":
            times = (f"{time:.{decimals(event, 2)}f}" for time in (event.onset, event.offset))
            band = hertz(event.low_hz), hertz(event.high_hz)
            what = event.kind, scenekit.inert(event.label), f"{event.score:.2f}"
            file = event.file or ""
            file = (
                file if scenekit.inert(file) == file.lstrip() else f"./{file}"
            )  # which still opens
            when = moment(event.time)
            familiarity = "" if event.familiarity is None else f"{event.familiarity:.2f}"
            more = *[familiarity] * self.run.live, *self._channel
            more += (event.message or "",) * self._has_messages
            if event.source:
                more += scenekit.inert(event.source), event.id, event.echo_of or ""
            self._table.writerow((file, *times, *what, when, *band, *more))
            if self.run.live:
                self.run.output.flush()
