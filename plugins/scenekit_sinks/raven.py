"""Events as a Raven selection table."""

import re
from pathlib import Path

import scenekit
from scenekit_sinks.numbers import decimals, hertz

COLUMNS = (
    "Selection", "View", "Channel", "Begin Time (s)", "End Time (s)", "Low Freq (Hz)",
    "High Freq (Hz)", "Begin Path", "File Offset (s)", "Annotation", "Kind", "Score",
    "Channels Heard",
)  # fmt: skip


class Raven(scenekit.Sink):
    """A Raven selection table, for one file or many."""

    name = "raven"
    suffixes = (".selections.txt", ".raven.txt", ".raven")

    def open(self, run: scenekit.Run) -> None:
        super().open(run)
        self._file = scenekit.Scanned(file=None, seconds=0, sample_rate=run.sample_rate)
        self._rows = self._rows_before = 0
        self._start = 0.0
        print(*COLUMNS, *["Source"] * bool(run.sources), sep="\t", file=run.output)

    def scanned(self, recording: scenekit.Scanned) -> None:
        # Raven lays the files that a table names end to end, and counts time across them.
        if self._rows > self._rows_before:
            self._start += self._file.seconds
        self._file, self._rows_before = recording, self._rows

    def event(self, event: scenekit.Event) -> None:
        if event.offset is None:
            return
        self._rows += 1
        file = event.file or ""
        path = file if "://" in file or not file else str(Path(file).absolute())
        end = min(event.offset, self._file.seconds or event.offset)
        low = self.run.frequencies[0] if event.low_hz is None else event.low_hz
        high = event.high_hz or self.run.frequencies[-1]
        top = self._file.sample_rate / 2 if self._file.seconds else high
        times = self._start + event.onset, self._start + end, event.onset
        begin, until, within = (f"{time:.{decimals(event, 3)}f}" for time in times)
        cells = (
            *(self._rows, "Spectrogram 1", self.run.channel or 1),
            *(begin, until, hertz(min(low, top)), hertz(min(high, top))),
            *(_one_cell(path), within, _as_text(event.label), event.kind, f"{event.score:.2f}"),
            self.run.channel or "all",  # Raven's own column cannot say that they were mixed
            *([_as_text(event.source)] if event.source else []),
        )
        print(*cells, sep="\t", file=self.run.output)


def _as_text(name: str) -> str:
    return f"'{name}" if name.startswith('"') else scenekit.inert(name)


def _one_cell(text: str) -> str:
    return re.sub(r"[\0-\x1f\x7f-\x9f]", lambda control: ascii(control[0])[1:-1], text)
