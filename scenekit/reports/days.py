"""A day at a glance: all that one site recorded in a day, as one picture."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scenekit.audio.excerpts import cut
from scenekit.audio.metadata.folders import day_of
from scenekit.audio.places import Place
from scenekit.audio.reading import Reading
from scenekit.audio.source import BLOCK_SECONDS
from scenekit.base.arrays import Floats
from scenekit.base.limits import check_number
from scenekit.errors import ScenekitError, warn
from scenekit.reports.plotting import FRAME, spectra
from scenekit.tables.effort import Recorded
from scenekit.tables.sites import sites_of

DAY_SECONDS = 86_400
COLUMNS, ROWS = 1440, 128  # a column is a minute
HEARD_SECONDS = 10  # of each column
SHORTEST_COLUMN_SECONDS = 0.1
LEFT_SECONDS = 10  # of its recording after a moment, if the place that was asked for lies beyond it
HELD_COLUMNS = 15  # a recorder that pauses for no longer is drawn as if it had gone on
BAND_RATIO = 150  # of the picture's top to its bottom
STEADY_DECIBELS = (-125, -45)  # of full scale, in each hertz, from black to the brightest
FLEETING_DECIBELS = (11, 28)  # by which the peaks exceed the median; noise reaches the first
STEADY_COLOURS = ((0, 0, 0), (16, 34, 84), (46, 112, 178), (200, 228, 250))
FLEETING_COLOUR = (255, 196, 40)
UNRECORDED_COLOUR = (128, 128, 128)


class Strip(NamedTuple):
    recorded: Recorded
    start: float  # in its file, in true seconds
    end: float


class Day:
    """One site's recordings of one day, as ``Review.days`` gives them.

    Attributes:
        site: As in the counts.
        day: As in ``2026-05-01``, or empty if it is not known.
        is_timed: Whether it runs from midnight to midnight. Else its files lie end to end.
        seconds: From its left edge to its right.
    """

    def __init__(self, site: str, day: str, parts: "_Parts") -> None:
        self.site = site
        self.day = day
        self.is_timed = parts.is_timed
        self.seconds = DAY_SECONDS if parts.is_timed else sum(r.seconds for _, r in parts.placed)
        self._parts = parts

    def moment(self, share: float) -> tuple[str, float]:
        """The file, and the seconds into it, that were recorded nearest to a place in the picture.

        Args:
            share: From 0 at its left edge to 1 at its right.
        """
        check_number("The place in a day", share, 0, 1)
        at = share * self.seconds
        began, recorded = min(
            self._parts.placed, key=lambda part: max(part[0] - at, at - part[0] - part[1].seconds)
        )
        left = LEFT_SECONDS if at - began > recorded.seconds else 1
        seconds = np.clip(at - began, 0, max(0, recorded.seconds - left))
        return recorded.file, float(seconds * recorded.expansion)

    def picture(self) -> tuple[NDArray[np.uint8], tuple[float, float]]:
        """Its colours (rows, strips, 3), and the Hz at its bottom and top, on a scale of octaves.

        Blue is steady sound, yellow is what comes and goes, black is silence, and grey was not
        recorded.
        """
        count = int(np.clip(self.seconds / SHORTEST_COLUMN_SECONDS, 1, COLUMNS))
        heard = dict(self._heard(self._strips(count)))
        top = max((rate / 2 for rate, _ in heard.values()), default=8000)
        band = top / BAND_RATIO, top
        colours = np.full((ROWS, count, 3), UNRECORDED_COLOUR, np.uint8)
        for place, (rate, levels) in sorted(heard.items()):
            own = _coloured(*_in_rows(levels, rate, np.geomspace(*band, ROWS + 1)))[::-1]
            ahead = range(place + 1, place + 1 + HELD_COLUMNS * self.is_timed)
            end = next((later for later in ahead if later in heard), place + 1)
            colours[:, place:end] = own[:, None]
        return colours, band

    def _strips(self, count: int) -> dict[int, Strip]:
        """The part of a recording that stands for each, where there is one."""
        strips: dict[int, Strip] = {}
        width = self.seconds / count
        for began, recorded in self._parts.placed:
            last = min(count, int(np.ceil((began + recorded.seconds) / width)))
            for place in range(max(0, int(began // width)), last):
                start = max(0, place * width - began)
                end = min(start + HEARD_SECONDS, (place + 1) * width - began, recorded.seconds)
                if place not in strips or end - start > strips[place].end - strips[place].start:
                    strips[place] = Strip(recorded, start, end)
        return strips

    def _heard(self, strips: dict[int, Strip]) -> Iterator[tuple[int, tuple[int, Floats]]]:
        """Columns that lie far apart are sought, and others read in one pass."""
        is_sparse = self.seconds / COLUMNS > 2 * BLOCK_SECONDS
        passes = defaultdict(list)
        for place, column in sorted(strips.items()):
            passes[column.recorded.file, place * is_sparse].append(place)
        failures = {}
        for (file, _), places in passes.items():
            expansion = strips[places[0]].recorded.expansion
            spans = [(strips[n].start * expansion, strips[n].end * expansion) for n in places]
            try:
                with self._parts.reading.open(self._parts.find(file), spans[0][0]) as source:
                    for index, samples, rate in cut(source, spans):
                        with suppress(StopIteration):  # too short for a frame
                            rate = round(rate * expansion)
                            yield places[index], (rate, _levels(samples, rate))
            except ScenekitError as error:
                failures[file] = str(error)
        for failure in failures.values():
            warn(failure)


@dataclass
class _Parts:
    placed: list[tuple[float, Recorded]]  # each with the seconds from the left edge to its start
    is_timed: bool
    find: Callable[[str], Place]
    reading: Reading


def days_of(
    recordings: Iterable[Recorded], find: Callable[[str], Place], reading: Reading
) -> list[Day]:
    """By site, then by day."""
    recordings = [recorded for recorded in recordings if recorded.seconds and not recorded.copy_of]
    sites = sites_of(recorded.file for recorded in recordings)
    placed: dict[tuple[str, str, bool], list[tuple[float, Recorded]]] = defaultdict(list)
    for recorded in recordings:
        site = sites[recorded.file]
        if start := recorded.start and recorded.start.replace(tzinfo=None):
            began = (start - datetime.combine(start.date(), time())).total_seconds()
            for later in range(int(np.ceil((began + recorded.seconds) / DAY_SECONDS))):
                day = str(start.date() + timedelta(later))
                placed[site, day, True].append((began - later * DAY_SECONDS, recorded))
        else:
            own = placed[site, str(day_of(recorded.file) or ""), False]
            own.append((own[-1][0] + own[-1][1].seconds if own else 0, recorded))
    return [
        Day(site, day, _Parts(own, is_timed, find, reading))
        for (site, day, is_timed), own in sorted(placed.items())
    ]


def _levels(samples: Floats, rate: int) -> Floats:
    """(2, lines): the median power in each hertz, and the power that one frame in 100 reaches."""
    power = next(spectra([samples], 0, len(samples))) / (rate * FRAME * 3 / 16)
    ranked = np.sort(power.T, axis=1)
    return np.stack([ranked[:, len(power) // 2], ranked[:, len(power) * 99 // 100]])


def _in_rows(levels: Floats, rate: int, edges: Floats) -> tuple[Floats, Floats]:
    """The decibels of what is steady, and those by which the peaks exceed it."""
    lines = np.round(edges / rate * FRAME).astype(int).clip(1, FRAME // 2)
    steady, peaks = 10 * np.log10(np.maximum.reduceat(levels, lines, axis=1)[:, :-1] + 1e-20)
    is_held = edges[:-1] < rate / 2
    steady, peaks = (np.maximum(level, STEADY_DECIBELS[0]) for level in (steady, peaks))
    return np.where(is_held, steady, STEADY_DECIBELS[0]), (peaks - steady) * is_held


def _coloured(steady: Floats, fleeting: Floats) -> Floats:
    stops = np.linspace(*STEADY_DECIBELS, len(STEADY_COLOURS))
    blue = np.transpose([np.interp(steady, stops, part) for part in np.transpose(STEADY_COLOURS)])
    share = np.interp(fleeting, FLEETING_DECIBELS, (0, 1))[:, None]
    return np.asarray((1 - share) * blue + share * FLEETING_COLOUR)
