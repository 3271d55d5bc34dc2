"""What a table under review adds up to: precision, misses, counts and days."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from scenekit import engine
from scenekit.base.arrays import Floats
from scenekit.errors import warn
from scenekit.reports import counting
from scenekit.reports.counting import Choice, Marked, Sample, Tally
from scenekit.reports.days import Day, days_of
from scenekit.reports.groupings import Grouping
from scenekit.review import precision
from scenekit.review.detections import Detections


class Statistics(Detections):
    def days(self) -> list[Day]:
        """Each site's days, for a picture of each."""
        return days_of(self._catalogue.recordings, self.recording, self._catalogue.reading)

    def precision(self, sound: str) -> list[tuple[float, float, float]]:
        """For each score in the table: that, the precision from there up, and its sensitivity.

        The list is empty until five of the sound's rows are marked right or wrong.

        Args:
            sound: The rows' label.
        """
        levels, shares, _ = self._curves(sound)
        return [
            (level, round(share, 3), engine.sensitivity_for(level - 0.005))  # as it was rounded
            for level, share in zip(levels.tolist(), shares.tolist(), strict=True)
        ]

    def missed(self, sound: str) -> list[tuple[float, float]]:
        """For each score of ``precision``: that, and about how many true calls have a lower one.

        The near misses stand for all the recordings. The list is empty until some were sought.

        Args:
            sound: The rows' label.
        """
        if not self._seeker:
            return []
        levels, _, calls = self._curves(sound)
        return list(zip(levels.tolist(), calls.round(1).tolist(), strict=True))

    def counts(
        self,
        by: Sequence[Grouping] = ("sound",),
        *,
        rows: Iterable[int] | None = None,
        unknown: bool = False,
    ) -> dict[tuple[str, ...], int]:
        """How many calls there are of each kind, as ``tally`` counts them.

        Args:
            by: What tells the kinds apart.
            rows: The rows to count, as ``select`` gives them. By default all, and then a site,
                day or hour that was recorded and heard nothing has a zero.
            unknown: Whether unknown sounds count as calls.
        """
        sample = self._sample(Choice(unknown=unknown), by, rows)
        for note in sample.doubts:
            warn(note)
        return sample.counts(by, zeros=rows is None)

    def tally(
        self,
        by: Sequence[Grouping] = ("sound",),
        *,
        sound: str | None = None,
        scores: tuple[float, float] = (0, math.inf),
        file: str = "",
        days: tuple[str, str] = ("", ""),
        mark: Marked | None = None,
        unknown: bool = False,
    ) -> Tally:
        """The calls of each kind, with the hours recorded and the calls an hour.

        A row that is marked wrong is left out, or counts under its true name.

        Args:
            by: What tells the kinds apart: ``"sound"``, ``"site"``, ``"day"``, ``"hour"``.
            sound: The only one to count.
            scores: As for ``select``.
            file: Likewise.
            days: Likewise.
            mark: Likewise.
            unknown: Whether unknown sounds count as calls.
        """
        choice = Choice(
            sound=sound, scores=scores, file=file, days=days, mark=mark, unknown=unknown
        )
        return counting.tally(self._rows.census, self._sample(choice, by), by)

    def detection_history(
        self, sound: str, *, scores: tuple[float, float] = (0, math.inf), mark: Marked | None = None
    ) -> Tally:
        """Whether a sound was heard at each site on each day, for R's unmarked.

        Args:
            sound: Its name.
            scores: As for ``select``.
            mark: Likewise.
        """
        sample = self._sample(Choice(sound=sound, scores=scores, mark=mark), ("site", "day"))
        return counting.detection_history(self._rows.census, sample)

    def _sample(
        self, choice: Choice, by: Sequence[Grouping], only: Iterable[int] | None = None
    ) -> Sample:
        now = self._rows.snapshot()
        if not now.is_listed.all():
            only = [n for n in (range(len(now.rows)) if only is None else only) if now.is_listed[n]]
        sample = counting.sampled(now.census, now.rows, choice, by, only)
        if self._file.has_other_rows:
            sample.doubts.append(
                f"{self._file.path} has other rows now. Open it again to count them."
            )
        return sample

    def _curves(self, sound: str) -> tuple[Floats, Floats, Floats]:
        now = self._rows.snapshot()
        marks, scores, is_near = (
            a[now.labels == sound] for a in (now.marks, now.scanned, now.is_near)
        )
        judged = (marks == "right") | (marks == "wrong")
        if judged.sum() < precision.FEWEST_MARKS:
            return np.zeros(0), np.zeros(0), np.zeros(0)
        chances = precision.chances(scores, scores[judged], marks[judged] == "right")
        share = self._seeker.share if self._seeker else 1
        return precision.curves(scores, chances, np.where(is_near, 1 / (share or 1), 1))
