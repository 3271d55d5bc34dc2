"""Events as Audacity labels."""

from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import Annotated

import scenekit
from scenekit_sinks.names import slug


@dataclass(kw_only=True)
class Audacity(scenekit.Sink):
    """Audacity labels. They name no file, so a batch needs a folder."""

    name = "audacity"
    suffixes = (".labels.txt", ".audacity.txt", ".labels")

    folder: Annotated[Path | None, "write a file there for each recording"] = None

    def open(self, run: scenekit.Run) -> None:
        if run.recordings > 1 and self.folder is None:
            raise scenekit.ScenekitError(
                f"Audacity labels are for one recording, and there are {run.recordings}. Add "
                "--set audacity.folder=DIR to write a file for each, or use --format raven."
            )
        super().open(run)
        self._lines: dict[str | None, list[str]] = defaultdict(list)  # by source
        self._is_scanned = False

    def event(self, event: scenekit.Event) -> None:
        if event.offset is not None:
            where = f" ({event.source})" if event.source and not self.folder else ""
            line = f"{event.onset:.6f}\t{event.offset:.6f}\t{_cell(event.label)}{where}\n"
            if event.low_hz is not None:
                line += f"\\\t{event.low_hz:.6f}\t{event.high_hz:.6f}\n"
            (self._lines[event.source].append if self.folder else self.run.output.write)(line)

    def scanned(self, recording: scenekit.Scanned) -> None:
        self._is_scanned = True

    def state(self, source: str, state: str) -> None:
        if state == "closed" and self.folder:
            path = PurePath(slug(source) if self.run.sources else source.rpartition("://")[2])
            parts = (part for part in path.parts if part not in (path.anchor, ".."))
            target = Path(f"{self.folder.joinpath(*parts)}.labels.txt")
            lines = self._lines.pop(source if self.run.sources else None, [])
            if lines or (self._is_scanned and target.exists()):  # or old labels would stay
                target.parent.mkdir(parents=True, exist_ok=True)
                with scenekit.replacing(target) as file:
                    file.write("".join(lines).encode())
            self._is_scanned = False


def _cell(name: str) -> str:
    """A name in quotes gets a spreadsheet's around them, or it would be read without its own."""
    return '"{}"'.format(name.replace('"', '""')) if name[0] == name[-1] == '"' else name
