"""One table under review, with a thread that learns from its marks while the reviewer goes on."""

import threading
from contextlib import suppress
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import scenekit

RESCORED_ROWS = 50  # between two looks for new marks
SAMPLED_ROWS = 30  # of a sound, from which its scale is taken
CLOSING_SECONDS = 20  # for the last marks to be taught
LONGEST_VIEW_SECONDS = 30
UNBANDED_HERTZ = 8000  # the top of the picture, for a table with no bands


class View(NamedTuple):
    """What a picture shows, in seconds and Hz."""

    start: float
    end: float
    low: float
    high: float


class Desk:
    """``reading`` and ``dialect`` are arguments of ``scenekit.Review``: for audio, and for text."""

    def __init__(
        self, table: Path, dictionary: str | None, reading: dict[str, Any], **dialect: Any
    ) -> None:
        self.table = table
        self.dictionary = dictionary
        self.reading = reading
        self.review = scenekit.Review(table, dictionary=dictionary, **reading, **dialect)
        self.sounds = self.review.sounds
        # A table from `find`, or from another dictionary, must not fill the user's own with takes.
        self.teaches = dictionary is not None or self._shares_a_sound()
        self.trouble = ""
        self.is_teaching = self.teaches
        self.rows_to_score = 0
        self._scales: dict[str, tuple[float, float, float]] = {}
        self._is_marked = threading.Event()
        self._is_closing = False
        if self.teaches:  # the marks that it has may never have been taught
            self._is_marked.set()
        self._thread = threading.Thread(target=self._learn, daemon=True)
        self._thread.start()

    def sensitivity(self, label: str) -> float | None:
        with suppress(scenekit.ScenekitError):
            return scenekit.sensitivity(self.review.name_now(label), dictionary=self.dictionary)
        return None

    def mark(self, row: int, mark: Any, name: str | None) -> None:
        self.review.mark(row, mark, name=name)
        if self.teaches:
            self.is_teaching = True
            self._is_marked.set()

    def view(self, row: scenekit.Detection) -> View:
        """At its sound's own scale, so that its cards can be compared, and with all of its box."""
        if row.label not in self._scales:
            self._scales[row.label] = self._scale_of(row.label)
        usual, low, high = self._scales[row.label]
        if row.high_hz and row.high_hz < float("inf"):
            low, high = min(low, row.low_hz or 0), max(high, 1.05 * row.high_hz)
        length = min(row.offset - row.onset, LONGEST_VIEW_SECONDS)
        margin = max(3 * usual - length, 0.4 * length, 1e-3) / 2
        start = max(0, row.onset - margin)
        return View(start, start + length + 2 * margin, low, high)

    def close(self) -> None:
        if self.teaches:
            self._is_closing = True
            self._is_marked.set()
            self._thread.join(CLOSING_SECONDS)

    def _shares_a_sound(self) -> bool:
        with suppress(scenekit.ScenekitError):
            known = {take.sound for take in scenekit.takes(dictionary=self.dictionary)}
            return not known.isdisjoint(map(self.review.name_now, self.sounds))
        return False

    def _scale_of(self, label: str) -> tuple[float, float, float]:
        """Its usual length, and a band with room around the usual one."""
        numbers = self.review.select(sound=label, order="table")
        rows = [self.review.detection(n) for n in numbers[:: 1 + len(numbers) // SAMPLED_ROWS]]
        length = min(median(row.offset - row.onset for row in rows), LONGEST_VIEW_SECONDS / 3)
        bands = [(r.low_hz or 0, r.high_hz) for r in rows if r.high_hz and r.high_hz < float("inf")]
        if not bands:
            return length, 0, UNBANDED_HERTZ
        low, high = (median(edges) for edges in zip(*bands, strict=True))
        room = max(0.4 * (high - low), 0.15 * high)
        return length, max(0, low - room), high + room

    def _learn(self) -> None:
        while self._is_marked.wait():
            self._is_marked.clear()
            is_last = self._is_closing
            try:
                self.trouble = " ".join(self.review.teach())
            except (scenekit.ScenekitError, OSError) as error:
                self.trouble = f"The marks are saved, but not taught. {error}"
            if is_last:
                return
            self.rows_to_score = self.review.rescore(0)
            self.is_teaching = self._is_marked.is_set()
            while self.rows_to_score and not self._is_marked.is_set():
                self.rows_to_score = self.review.rescore(RESCORED_ROWS)
