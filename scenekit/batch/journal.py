"""What a scan has finished, kept beside its output so that it can be resumed.

Each line holds one file's outcome, with a digest of the file and of all that the scan depends on.
"""

import hashlib
import json
from base64 import b64decode, b64encode
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import BinaryIO

import numpy as np

from scenekit.audio.places import Place, version_of
from scenekit.batch.job import Outcome, Task
from scenekit.errors import ScenekitError, cause, remedy
from scenekit.events import Event, Scanned

FIELDS = ("id", "kind", "label", "onset", "offset", "score", "low_hz", "high_hz", "message")


class Journal:
    def __init__(self, file: BinaryIO, job: Task) -> None:
        self._file, self._keys = file, dict[Place, str]()
        self._setup = [job.key, repr(job.reading)]
        self._offsets: dict[str, int] = {}
        file.seek(0)
        line = b"\n"
        for line in file:
            if line.endswith(b"}\n"):
                self._offsets[line[:32].decode(errors="replace")] = file.tell() - len(line) + 32
        file.write(b"" if line.endswith(b"\n") else b"\n")  # after a line that a kill tore

    def has(self, place: Place) -> bool:
        """Ask before scanning a file, so that a change during the scan is noticed next time."""
        self._keys.pop(place, None)
        with suppress(OSError):
            where = str(place.absolute() if isinstance(place, Path) else place)
            facts = json.dumps([self._setup, where, version_of(place)])
            self._keys[place] = hashlib.sha256(facts.encode()).hexdigest()[:32]
        return self._keys.get(place) in self._offsets and self.recall(place) is not None

    def recall(self, place: Place) -> Outcome | None:
        self._file.seek(self._offsets[self._keys[place]])
        try:
            facts = json.loads(self._file.readline())
            events = [Event(**dict(zip(FIELDS, row, strict=True))) for row in facts["events"]]
            time = facts["time"] and datetime.fromisoformat(facts["time"])
            return Outcome(
                scanned=Scanned(
                    file=None, seconds=facts["seconds"], sample_rate=facts["rate"], time=time
                ),
                events=events,
                warnings=facts["warnings"],
                expansion=facts["expansion"],
                is_silent=facts.get("is_silent", False),
                trend=np.array(facts["trend"], float).reshape(-1, 2),
                findings=b64decode(facts.get("findings", "")),
            ).of(str(place))
        except (ValueError, KeyError, TypeError):
            return None

    def note(self, place: Place, outcome: Outcome) -> None:
        if outcome.scanned and place in self._keys:  # one that failed is tried again
            facts = {
                "seconds": outcome.scanned.seconds,
                "rate": outcome.scanned.sample_rate,
                "time": outcome.scanned.time and outcome.scanned.time.isoformat(),
                "warnings": outcome.warnings,
                "expansion": outcome.expansion,
                "is_silent": outcome.is_silent,
                "trend": outcome.trend.ravel().tolist(),
                "findings": b64encode(outcome.findings).decode(),
                "events": [[getattr(event, name) for name in FIELDS] for event in outcome.events],
            }
            self._file.write(f"{self._keys[place]}{json.dumps(facts)}\n".encode())
            self._file.flush()


@contextmanager
def journalled(output: Path, job: Task, *, resume: bool) -> Iterator[Journal]:
    """After a scan that was asked to resume, the journal stays, for files that are added later."""
    path = output.with_name(f".{output.name[:200]}.journal")
    try:
        if not resume:
            path.unlink(missing_ok=True)
        with path.open("a+b") as file:
            yield Journal(file, job)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise ScenekitError(
            f"{output} cannot be written: {cause(error)}. {remedy(error)}, or name another place "
            "with -o."
        ) from error
    if not resume:
        path.unlink(missing_ok=True)
