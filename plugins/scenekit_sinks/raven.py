"""Events as a Raven selection table."""

from pathlib import Path

import scenekit
from scenekit_sinks.terminal import printable

COLUMNS = (
    "Selection", "View", "Channel", "Begin Time (s)", "End Time (s)", "Low Freq (Hz)",
    "High Freq (Hz)", "Begin Path", "File Offset (s)", "Annotation", "Kind", "Score",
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
        print(*COLUMNS, sep="\t", file=run.output)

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
        top = min(self.run.frequencies[-1], self._file.sample_rate / 2)
        cells = (
            *(self._rows, "Spectrogram 1", 1),
            *(f"{self._start + event.onset:.3f}", f"{self._start + end:.3f}"),
            *(f"{self.run.frequencies[0]:.1f}", f"{top:.1f}"),
            *(printable(path), f"{event.onset:.3f}", event.label, event.kind, f"{event.score:.2f}"),
        )
        print(*cells, sep="\t", file=self.run.output)
