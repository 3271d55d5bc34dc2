"""Which novel sounds keep recurring in one place. It is known from fingerprints alone."""

import hashlib
import re
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np

from scenekit.base.arrays import Floats
from scenekit.base.atomic import replacing
from scenekit.dictionary import storage
from scenekit.dictionary.storage import Location
from scenekit.errors import cause, warn
from scenekit.urls import parsed

FORMAT = 1
NEIGHBOURS = 4  # a sound is as familiar as the mean likeness of so many earlier ones makes it
LIKENESS = (0.63, 0.95)  # those means at which familiarity is 0 and 1
FADING_DAYS = (14, 28)  # the ages at which a hearing counts in full, and not at all
MOST_HEARINGS = 2000
MOST_ALIKE = 12  # hearings of one sound, so that a frequent one does not crowd out the rare
SAVING_SECONDS = 30  # at least, between two writes, to spare a memory card


def memory_of(
    dictionary: Location, device: str | None, input: object, name: str | None = None
) -> Path:
    """Each name, microphone and stream is a place of its own. Other files and pipes share one."""
    if name:
        place = f"source {name}"
    elif input is None:
        place = f"microphone {device or ''}"
    elif "://" in str(input):
        url = parsed(str(input))
        place = f"stream {url.host}{re.split('[?#]', url.rest)[0]}"  # a password may change
    else:
        place = "input"
    path = storage.locate(dictionary).absolute()
    digest = hashlib.sha256(place.encode(errors="replace")).hexdigest()[:8]
    return path.with_name(f"{path.name}.familiar") / f"{place.split()[0]}-{digest}.npz"


class Familiarity:
    """Times are POSIX seconds. What was stored under another ``method`` is not comparable."""

    def __init__(self, path: Path, method: str) -> None:
        self._path, self.method = path, method
        self._prints: list[Floats] = []
        self._times: list[float] = []
        self._saved, self._is_changed, self._is_failing = -np.inf, False, False
        with (
            suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile),
            path.open("rb") as file,
        ):
            stored = np.load(file)
            if stored["scenekit_format"] <= FORMAT and stored["method"] == method:
                self._prints, self._times = list(stored["fingerprints"]), stored["times"].tolist()

    def hear(self, fingerprint: Floats, time: float) -> float:
        """How familiar a sound was, from 0 to 1. From now on, it is a little more so."""
        likeness = np.array(self._prints, np.float32).reshape(-1, len(fingerprint)) @ fingerprint
        # A small computer may start with its clock in the past, and must not forget for that.
        weights = np.interp((time - np.array(self._times)) / 86_400, FADING_DAYS, (1, 0))
        nearest = np.sort(likeness * weights)[-NEIGHBOURS:].sum() / NEIGHBOURS

        alike = np.flatnonzero(likeness > np.mean(LIKENESS))
        kept = weights > 0
        kept[alike[:-MOST_ALIKE]] = False
        rows = np.flatnonzero(kept)[1 - MOST_HEARINGS :].tolist()
        self._prints = [*(self._prints[row] for row in rows), fingerprint.astype(np.float16)]
        self._times, self._is_changed = [*(self._times[row] for row in rows), time], True
        return round(float(np.interp(nearest, LIKENESS, (0, 1))), 2)

    def save(self, seconds: float = np.inf) -> None:
        """Write what has changed, unless that was done shortly before ``seconds`` of listening."""
        if not self._is_changed or seconds < self._saved + SAVING_SECONDS:
            return
        self._saved, self._is_changed = seconds, False
        try:
            self._path.parent.parent.mkdir(parents=True, exist_ok=True)
            self._path.parent.mkdir(0o700, exist_ok=True)
            with replacing(self._path, private=True) as file:
                np.savez(
                    file,
                    scenekit_format=FORMAT,
                    method=self.method,
                    fingerprints=self._prints,
                    times=self._times,
                )
            self._is_failing = False
        except OSError as error:
            if not self._is_failing:
                warn(
                    f"{self._path.parent} cannot be written: {cause(error)}. Until it can, what "
                    "has become familiar will alert again after a restart."
                )
            self._is_changed = self._is_failing = True
