"""Pictures: a recording with its events, a batch's activity by hour, site and day, and a trend."""

import io
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from scenekit.audio.dsp.frames import frames_of, hann, power_spectra
from scenekit.audio.dsp.resampling import mono
from scenekit.audio.places import Place
from scenekit.audio.reading import Reading
from scenekit.audio.recordings import Clip
from scenekit.base.arrays import Floats
from scenekit.errors import ScenekitError, require
from scenekit.reports import trend_plot
from scenekit.reports.counting import Sample, days_between
from scenekit.reports.evaluation import Timed
from scenekit.reports.groupings import Grouping
from scenekit.tables.trend import Trend

COLUMNS, FRAME = 1600, 512
MOST_LABELS = 12
MOST_SITES = 40  # whose names are written
HOURS = [f"{hour:02}" for hour in range(24)]


def spectrogram(
    place: Place | Clip,
    events: Sequence[Timed],
    start: float,
    end: float,
    *,
    highest_rate: int,
    reading: Reading,
    trend: Trend | None = None,
) -> Any:
    """A figure with a lane for each label above the spectrogram, and each event's box on it.

    Any trend comes below.
    """
    tops = [event.high_hz or np.inf for event in events]
    if tops and max(tops) < np.inf:  # the calls may lie far above the usual band, or far below
        highest_rate = round(min(max(highest_rate, 2.4 * max(tops)), max(8 * max(tops), 200)))
    power, rate, end = _power(place, start, end, highest_rate, reading)
    events = [event for event in events if event.onset < end]
    labels = _commonest([event.label for event in events])
    heights = 0.28 * max(1, len(labels)), 3.4, *[1.6] * bool(trend)
    figure = new_figure(12, 0.6 + sum(heights))
    lanes, picture, *below = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    if trend:
        is_shown = (start <= trend.onsets) & (trend.onsets <= end)
        trend_plot.draw(below[0], trend.onsets[is_shown], trend.departures[is_shown])
    decibels = 10 * np.log10(power.T + 1e-12)
    lowest = max(np.quantile(decibels, 0.3), decibels.max() - 80)
    require("librosa.display", "Plotting", extra="plot").specshow(
        decibels, sr=rate, x_coords=np.linspace(start, end, 2 * len(power) + 1)[1::2],
        x_axis="time", y_axis="hz", cmap="gray_r", vmin=lowest, ax=picture,
    )  # fmt: skip
    for lane, label in enumerate(labels):
        spans = [(e.onset, (e.offset or 0) - e.onset) for e in events if e.label == label]
        bands = np.array([(e.low_hz or 0, e.high_hz or np.inf) for e in events if e.label == label])
        (onsets, lengths), (lows, highs) = np.array(spans).T, bands.clip(0, rate / 2).T
        lanes.broken_barh(spans, (lane - 0.35, 0.7), color=f"C{lane}")
        corners = [
            (onsets + side * lengths, edge)
            for side, edge in ((0, lows), (1, lows), (1, highs), (0, highs))
        ]
        boxes = require("matplotlib.collections", "Plotting", extra="plot").PolyCollection(
            np.transpose(corners, (2, 0, 1)),
            facecolor=(f"C{lane}", 0.08),
            edgecolor=f"C{lane}",
            lw=0.8,
        )
        picture.add_collection(boxes)
    lanes.set_yticks(range(len(labels)), map(plain, labels))
    lanes.set(
        ylim=(max(1, len(labels)) - 0.4, -0.6),
        title=plain(Path(str(place)).name) + " (no events)" * (not labels),
    )
    picture.set(xlim=(start, end), ylim=(0, rate / 2), xlabel="")
    figure.axes[-1].set_xlabel("time")
    return figure


def departures(trends: Sequence[Trend]) -> Any:
    """A figure of the recordings' trends."""
    if not trends:
        raise ScenekitError("The trend is empty. Scan recordings that last a second or more.")
    figure = new_figure(12, 4)
    axes = figure.subplots()
    trend_plot.draw_batch(axes, trends)
    axes.set_title("Departure from normal", loc="left")
    return figure


def activity(sample: Sample) -> Any:
    """A figure with a calendar of hours for each sound and, if there are several, one of sites.

    The colour is of calls per recorded hour. If those hours are not all known, it is of calls.
    """
    days = days_between({visit.cell.day for visit in sample.visits if visit.cell.day})
    sites = sorted({visit.cell.site for visit in sample.visits if visit.cell.day})
    are_rates = all(visit.seconds is not None for visit in sample.visits if visit.cell.day)
    sounds = _commonest(sample.calls.sounds) or ["no events"]
    lines: dict[Grouping, list[str]] = {"hour": HOURS}
    if len(sites) > 1:
        lines["site"] = sites
    height = max(1.9, 0.5 + 0.17 * min(len(sites), MOST_SITES))
    figure = new_figure(9 + 2.5 * len(lines), 0.8 + height * len(sounds))
    panels = figure.subplots(len(sounds), len(lines), sharex=True, squeeze=False)
    for (by, names), column in zip(lines.items(), panels.T, strict=True):
        calendars = _calendars(sample, by, names, days, sounds, are_rates=are_rates)
        for sound, axes, calendar in zip(sounds, column, calendars, strict=True):
            _draw(axes, calendar, "calls an hour" if are_rates else "calls")
            axes.set_title(f"{plain(sound)}, by {by}", loc="left")
            if by == "hour":
                axes.set_yticks(range(0, 25, 6))
            else:
                ticks = range(0, len(sites), -(-len(sites) // MOST_SITES))
                shown = _shortened(sites)
                axes.set_yticks([n + 0.5 for n in ticks], [plain(shown[n]) for n in ticks])
        ticks = range(0, len(days), -(-len(days) // (9 if len(lines) == 1 else 4)))
        column[-1].set_xticks(ticks, [days[day] for day in ticks])
    grey = "grey: not recorded" if are_rates else "grey: not recorded, or no events in that file"
    figure.supxlabel(grey, fontsize="medium")
    return figure


def activity_rows(sample: Sample) -> Iterator[dict[str, Any]]:
    """The calls of each sound, site, day and hour, and the hours that were recorded there."""
    hours = sample.hours(("site", "day", "hour"))
    by: tuple[Grouping, ...] = "sound", "site", "day", "hour"
    for kind, calls in sample.counts(by).items():
        yield dict(zip(by, kind, strict=True)) | {"calls": calls, "hours": hours.get(kind[1:])}


def _calendars(
    sample: Sample,
    by: Grouping,
    names: list[str],
    days: list[str],
    sounds: list[str],
    *,
    are_rates: bool,
) -> Iterator[Floats]:
    """For each sound, (names, days), with NaN where nothing was recorded."""
    counts, hours = sample.counts(("sound", by, "day")), sample.hours((by, "day"))
    lines, columns = ({key: n for n, key in enumerate(keys)} for keys in (names, days))
    for sound in sounds:
        calendar = np.full((len(names), len(days)), np.nan)
        for (name, day), recorded in hours.items():
            if name in lines and day and recorded != 0:
                calls = counts.get((sound, name, day), 0)
                calendar[lines[name], columns[day]] = calls / recorded if are_rates else calls
        yield calendar


def _draw(axes: Any, calendar: Floats, unit: str) -> None:
    lines, days = calendar.shape
    image = axes.imshow(
        calendar, aspect="auto", cmap="YlGnBu", vmin=0, vmax=np.nan_to_num(calendar).max() or 1,
        extent=(-0.5, days - 0.5, lines, 0), interpolation="nearest",
    )  # fmt: skip
    axes.figure.colorbar(image, label=unit, pad=0.01).locator.set_params(integer=True, nbins=4)
    axes.set_facecolor("0.85")


def _shortened(sites: list[str]) -> list[str]:
    """Without the folders that they all lie in."""
    paths = [site.split("/") for site in sites]
    while all(len(path) > 1 and path[0] == paths[0][0] for path in paths):
        paths = [path[1:] for path in paths]
    return ["/".join(path)[-30:] for path in paths]


def new_figure(width: float, height: float) -> Any:
    figures = require("matplotlib.figure", "Plotting", extra="plot")
    figure = figures.Figure((width, height), dpi=120, layout="constrained")
    figure._repr_png_ = partial(_png, figure)  # by which a notebook shows it, with no pyplot
    return figure


def _png(figure: Any) -> bytes:
    figure.savefig(file := io.BytesIO(), format="png")
    return file.getvalue()


def _commonest(labels: list[str]) -> list[str]:
    return sorted(label for label, _ in Counter(labels).most_common(MOST_LABELS))


def plain(text: str) -> str:
    """matplotlib reads what stands between dollars as a formula."""
    return text.encode(errors="replace").decode().replace("$", r"\$")


def _power(
    place: Place | Clip, start: float, end: float, highest_rate: int, reading: Reading
) -> tuple[Floats, int, float]:
    """Columns of peak power, their sample rate, and where they end. They merge as more come."""
    columns, frames, frames_each = np.zeros((1, FRAME // 2 + 1), np.float32), 0, 1
    with reading.open(place, start) as source:
        rate = min(source.sample_rate, highest_rate)
        first, last = (max(0, seconds - source.start) * rate for seconds in (start, end))
        for power in spectra(mono(source, rate), first, last):
            while (frames + len(power)) / frames_each > 2 * COLUMNS:
                columns = np.maximum.reduceat(columns, range(0, len(columns), 2))
                frames_each *= 2
            places = (frames + np.arange(len(power))) // frames_each
            columns = np.pad(columns, ((0, places[-1] + 1 - len(columns)), (0, 0)))
            np.maximum.at(columns, places, power)
            frames += len(power)
    if not frames:
        raise ScenekitError(
            f"{place} ends before {start:g} s, or just after. Choose an earlier --start."
        )
    return columns, rate, start + (frames + 1) * (FRAME // 2) / rate


def spectra(blocks: Iterable[Floats], first: float, last: float) -> Iterator[Floats]:
    """Power (frames, bins) of the samples from ``first`` to ``last``, some at a time."""
    rest, now = np.zeros(0, np.float32), 0
    for block in blocks:
        start, stop = (int(np.clip(edge - now, 0, len(block))) for edge in (first, last))
        rest, now = np.concatenate([rest, block[start:stop]]), now + len(block)
        if len(rest) >= FRAME:
            frames = frames_of(rest, FRAME, FRAME // 2)
            rest = rest[len(frames) * (FRAME // 2) :]
            yield power_spectra(frames, hann(FRAME))
        if now >= last:
            return
