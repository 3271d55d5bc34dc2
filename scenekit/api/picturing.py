"""Pictures of recordings and their events, and the numbers that each one shows."""

import math
import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from scenekit import engine
from scenekit.api.scanning import events_in
from scenekit.audio.files.finding import OnError, gathered
from scenekit.audio.places import Place, place_of
from scenekit.audio.reading import Reading
from scenekit.audio.recordings import Clip, Recordings, files_among, listed
from scenekit.audio.source import SAMPLE_RATES
from scenekit.dictionary import storage
from scenekit.dictionary.storage import Location
from scenekit.errors import UsageError, require, warn
from scenekit.reports import counting, overviews, plotting
from scenekit.reports.days import days_of
from scenekit.reports.days_plot import glances
from scenekit.reports.evaluation import Timed
from scenekit.reports.groupings import GROUPINGS
from scenekit.tables.given import Tabular, table_from
from scenekit.tables.trend import Trend, read_trends


class Picture(NamedTuple):
    draw: Callable[[], Any]
    rows: Iterable[dict[str, Any]] | None  # the numbers that it shows, if they make a table
    notes: Sequence[str] = ()


def plot(
    recordings: Recordings = (),
    *,
    found: Tabular | None = None,
    trend: str | os.PathLike[str] | None = None,
    days: bool = False,
    confirmed: bool = False,
    start: float | None = None,
    end: float | None = None,
    dictionary: Location = None,
    sample_rate: int | None = None,
    channel: int | None = None,
    track: int | None = None,
    jobs: int | None = None,
) -> Any:
    """A matplotlib figure: one recording's spectrogram with its events, or the activity of many.

    Args:
        recordings: Files or folders, or one array.
        found: The events to draw: a list, a DataFrame or a table's file. By default, it scans.
        trend: What ``scan --trend`` wrote, to be drawn on its own.
        days: Whether to draw each site's days at a glance, with no events.
        confirmed: Whether to draw only the rows of ``found`` that a reviewer confirmed.
        start: Of the part of one recording to draw, in seconds.
        end: Likewise.
        dictionary: As for ``scan``.
        sample_rate: Of an array.
        channel: As for ``scan``.
        track: As for ``scan``.
        jobs: As for ``scan``.
    """
    require("matplotlib", "Plotting", extra="plot")
    reading = Reading(channel=channel, track=track, sample_rate=sample_rate)
    given, span = listed(recordings), span_of(start, end)
    if trend:
        return of_trends(read_trends(Path(trend))).draw()
    if len(given) == 1 and isinstance(clip := given[0], Clip):
        return _of_clip(clip, found, span, dictionary, reading).draw()
    places = gathered(files_among(given), _warn_of).recordings
    if not places and found is None:
        raise UsageError("There is nothing to draw. Give recordings, events or a trend.")
    if days:
        return of_days(places, reading, _warn_of).draw()
    picture = of_events(places, found, confirmed, span, dictionary, reading, _warn_of, jobs)
    for note in picture.notes:
        warn(note)
    return picture.draw()


def span_of(start: float | None, end: float | None) -> tuple[float, float]:
    if end is not None and end <= (start or 0):
        raise UsageError(f"--end {end:g} is not after the start. Give a later time.")
    return start or 0, end or math.inf


def of_trends(trends: Sequence[Trend]) -> Picture:
    rows = (
        {"file": trend.file, "onset": onset, "departure": departure}
        for trend in trends
        for onset, departure in zip(trend.onsets.tolist(), trend.departures.tolist(), strict=True)
    )
    return Picture(partial(plotting.departures, trends), rows)


def of_days(places: Sequence[Place], reading: Reading, on_error: OnError) -> Picture:
    recordings = overviews.opened(places, reading, on_error)
    return Picture(lambda: glances(days_of(recordings, place_of, reading)), None)


def of_events(
    places: Sequence[Place],
    found: Tabular | None,
    confirmed: bool,
    span: tuple[float, float],
    dictionary: Location,
    reading: Reading,
    on_error: OnError,
    jobs: int | None,
) -> Picture:
    trends: list[Trend] = []
    if found is None:
        known = storage.load(dictionary)
        census, trends = overviews.of_scan(known, places, reading, on_error, jobs)
        if trends and not known.names and len(places) != 1:
            return of_trends(trends)
    else:
        census = overviews.of_table(found, places, reading)
    choice = counting.Choice(mark="confirmed" if confirmed else None, unknown=True)
    sample = counting.sampled(census, census.table.rows, choice, GROUPINGS)
    if len(places) != 1:
        rows = plotting.activity_rows(sample)
        return Picture(partial(plotting.activity, sample), rows, counting.notes_on(census, sample))
    rate = known.sample_rate if found is None else SAMPLE_RATES[-1]
    return _of_one(places[0], sample.rows(), span, rate, reading, next(iter(trends), None))


def _of_clip(
    clip: Clip,
    found: Tabular | None,
    span: tuple[float, float],
    dictionary: Location,
    reading: Reading,
) -> Picture:
    if found is None:
        found = events_in([clip], engine.prepare(storage.load(dictionary)), reading, None)
    rows = [replace(row, label=row.true_label or row.label) for row in table_from(found).rows]
    return _of_one(clip, rows, span, SAMPLE_RATES[-1], reading)


def _of_one(
    recording: Place | Clip,
    events: Sequence[Timed],
    span: tuple[float, float],
    highest_rate: int,
    reading: Reading,
    trend: Trend | None = None,
) -> Picture:
    events = [e for e in events if e.onset < span[1] and (e.offset or 0) > span[0]]
    keys = "onset", "offset", "label", "score", "low_hz", "high_hz"
    return Picture(
        lambda: plotting.spectrogram(
            recording, events, *span, highest_rate=highest_rate, reading=reading, trend=trend
        ),
        ({key: getattr(event, key) for key in keys} for event in events),
    )


def _warn_of(error: Exception) -> None:
    warn(str(error))
