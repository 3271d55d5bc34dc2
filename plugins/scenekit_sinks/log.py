"""Events in a file that survives a crash."""

import json
import os
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated

import scenekit
from scenekit_sinks.alerts import Alert
from scenekit_sinks.jsonl import fields


@dataclass(kw_only=True)
class Log(Alert):
    """Append each event to a file, as JSON Lines, and sync it to the disk."""

    name = "log"

    path: Annotated[Path, "the file"]
    megabytes: Annotated[float, "at this size it becomes PATH.1, and a new one begins"] = 50.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.megabytes > 0:
            raise ValueError(f"megabytes is {self.megabytes}, and must be over 0.")

    def open(self, run: scenekit.Run) -> None:
        super().open(run)
        self.path.parent.mkdir(parents=True, exist_ok=True)
        self._append(b"")

    def alert(self, event: scenekit.Event) -> None:
        if self.path.is_file() and self.path.stat().st_size > self.megabytes * 1e6:
            with suppress(PermissionError):  # Windows, while a reader has it open: next time
                self.path.replace(f"{self.path}.1")
        self._append(json.dumps(fields(event)).encode() + b"\n")

    def _append(self, line: bytes) -> None:
        # Opened each time, so that another tool may move the file away.
        with open(self.path, "a+b", opener=partial(os.open, mode=0o600)) as file:
            file.seek(max(0, file.seek(0, os.SEEK_END) - 1))
            was_torn = file.read(1) not in (b"", b"\n")  # by a power cut
            file.write(b"\n" * was_torn + line)
            file.flush()
            os.fsync(file.fileno())
