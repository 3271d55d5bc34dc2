"""One table under review, with a thread that learns from its marks while the reviewer goes on."""

import threading
from contextlib import suppress
from itertools import count
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import scenekit
from scenekit_sinks.names import slug
from scenekit_web.review.days import Days

RESCORED_ROWS = 50  # between two looks for new marks
SOUGHT_SECONDS = 60  # likewise, of the recordings that are heard for near misses
MOST_SOUGHT_SECONDS = 7200
MOST_MISSES = 1000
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


def path_beside(table: Path, name: str) -> Path:
    """For a new table."""
    stem = table.name.partition(".")[0]
    paths = (table.with_name(f"{stem}-{slug(name)}-{n}.csv") for n in count(1))
    return next(path for path in paths if not path.exists())


class TableSession:
    """``reading`` has the review's arguments for audio. With ``seeks`` it finds near misses."""

    def __init__(
        self,
        table: Path,
        review: scenekit.Review,
        dictionary: str | None,
        reading: dict[str, Any],
        *,
        teaches: bool = False,
        seeks: bool = True,
    ) -> None:
        self.table = table
        self.dictionary = dictionary
        self.reading = reading
        self.review = review
        self.is_survey = review.is_survey
        self.days = Days(review)
        self.successor: int | None = None  # the session that has its table since that was renewed
        # A table from `find`, or from another dictionary, must not fill the user's own with takes.
        self.teaches = teaches or dictionary is not None or self._shares_a_sound()
        self.trouble = ""
        self.is_teaching = self.teaches
        self.rows_to_score = 0
        self.share_sought = 0.0
        self.is_seeking = self.teaches and seeks and not self.is_survey
        self._seconds_sought = 0
        self._scales: dict[str, tuple[float, float, float]] = {}
        self._species: dict[tuple[int, ...], list[tuple[str, float]]] = {}  # by a group's rows
        self._is_marked = threading.Event()
        self._is_closing = False
        if self.teaches:  # the marks that it has may never have been taught
            self._is_marked.set()
        self._thread = threading.Thread(target=self._learn, daemon=True)
        self._thread.start()

    @property
    def sounds(self) -> list[str]:
        return self.review.sounds

    def sensitivity(self, label: str) -> float | None:
        with suppress(scenekit.ScenekitError):
            return scenekit.sensitivity(self.review.name_now(label), dictionary=self.dictionary)
        return None

    def mark(self, row: int, mark: Any, name: str | None) -> None:
        self.review.mark(row, mark, name=name)
        self._wake()

    def name_group(self, label: str, name: str | None) -> None:
        self.review.name_group(label, name)
        self._regrouped()

    def undo_group(self) -> None:
        self.review.undo_group()
        self._regrouped()

    def species(self, label: str, where: dict[str, Any]) -> list[tuple[str, float]]:
        rows = tuple(self.review.select(sound=label, order="table"))
        if rows not in self._species:
            self._species[rows] = self.review.species(label, **where)
        return self._species[rows]

    def _regrouped(self) -> None:
        self._scales.clear()
        self.teaches = self.teaches or self._shares_a_sound()
        self._wake()

    def view(self, row: scenekit.Detection) -> View:
        """At its sound's own scale, so that its cards can be compared, and with all of its box."""
        if not (scale := self._scales.get(row.label)):
            scale = self._scales[row.label] = self._scale_of(row.label)
        usual, low, high = scale
        if row.high_hz and row.high_hz < float("inf"):
            low, high = min(low, row.low_hz or 0), max(high, 1.05 * row.high_hz)
        length = min(row.offset - row.onset, LONGEST_VIEW_SECONDS)
        margin = max(3 * usual - length, 0.4 * length, 1e-3) / 2
        start = max(0, row.onset - margin)
        return View(start, start + length + 2 * margin, low, high)

    def another(self, table: Path, review: scenekit.Review, *, seeks: bool) -> "TableSession":
        """For a table that was made from this one."""
        return TableSession(
            table, review, self.dictionary, self.reading, teaches=self.teaches, seeks=seeks
        )

    def close(self) -> None:
        if self.teaches:
            self._is_closing = True
            self._is_marked.set()
            self._thread.join(CLOSING_SECONDS)

    def _wake(self) -> None:
        if self.teaches:
            self.is_teaching = True
            self._is_marked.set()

    def _shares_a_sound(self) -> bool:
        with suppress(scenekit.ScenekitError):
            known = {sound.name for sound in scenekit.sounds(dictionary=self.dictionary)}
            return not known.isdisjoint(map(self.review.name_now, self.sounds))
        return False

    def _scale_of(self, label: str) -> tuple[float, float, float]:
        """Its usual length, and a band with room around the usual one."""
        numbers = self.review.select(sound=label, order="table", near_misses=None)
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
            self.rows_to_score = 0 if self.is_survey else self.review.rescore(0)
            self.is_teaching = self._is_marked.is_set()
            while self.rows_to_score and not self._is_marked.is_set():
                self.rows_to_score = self.review.rescore(RESCORED_ROWS)
            while self.is_seeking and not self._is_marked.is_set():
                self.is_seeking = self._seek()

    def _seek(self) -> bool:
        """Whether to go on."""
        try:
            self.share_sought = self.review.seek_misses(SOUGHT_SECONDS)
        except (scenekit.ScenekitError, OSError):  # another program's table, or no sound to seek
            return False
        self._seconds_sought += SOUGHT_SECONDS
        has_room = len(self.review.select(order="table", near_misses=True)) < MOST_MISSES
        return has_room and self.share_sought < 1 and self._seconds_sought < MOST_SOUGHT_SECONDS
