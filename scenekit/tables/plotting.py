"""Pictures: a recording with its events, and a batch's activity by hour and day."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import rfft

from scenekit.audio.places import Place
from scenekit.audio.reading import Reading
from scenekit.audio.resampling import mono
from scenekit.base.arrays import Floats
from scenekit.errors import ScenekitError, require
from scenekit.tables.evaluation import Timed

COLUMNS, FRAME = 1600, 512
MOST_LABELS = 12
MOST_DAYS = 1500
UNKNOWN_HOURS = "grey: not recorded, or no events in that file (name the recordings to tell which)"


def spectrogram(
    place: Place,
    events: Sequence[Timed],
    start: float,
    end: float,
    *,
    highest_rate: int,
    reading: Reading,
) -> Any:
    """A figure with a lane for each label above the spectrogram, and each event's box on it."""
    events = [e for e in events if e.onset < end and (e.offset or 0) > start]
    tops = [event.high_hz or np.inf for event in events]
    if tops and max(tops) < np.inf:  # the calls may lie far above the usual band, or far below
        highest_rate = round(min(max(highest_rate, 2.4 * max(tops)), max(8 * max(tops), 200)))
    power, rate, end = _power(place, start, end, highest_rate, reading)
    events = [event for event in events if event.onset < end]
    labels = _commonest([event.label for event in events])
    figure = _figure(12, 4.2 + 0.28 * len(labels))
    lanes, picture = figure.subplots(
        2, sharex=True, height_ratios=(0.28 * max(1, len(labels)), 3.4)
    )
    decibels = 10 * np.log10(power.T + 1e-12)
    lowest = max(np.quantile(decibels, 0.3), decibels.max() - 80)
    extent = (start, end, 0, rate / 2000)
    picture.imshow(
        decibels, origin="lower", aspect="auto", cmap="gray_r", vmin=lowest, extent=extent
    )
    for lane, label in enumerate(labels):
        spans = [(e.onset, (e.offset or 0) - e.onset) for e in events if e.label == label]
        bands = np.array([(e.low_hz or 0, e.high_hz or np.inf) for e in events if e.label == label])
        (onsets, lengths), (lows, highs) = np.array(spans).T, bands.clip(0, rate / 2).T / 1000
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
    lanes.set_yticks(range(len(labels)), map(_plain, labels))
    lanes.set(
        ylim=(max(1, len(labels)) - 0.4, -0.6),
        title=_plain(Path(place).name) + " (no events)" * (not labels),
    )
    picture.set(xlim=(start, end), ylim=extent[2:], xlabel="seconds", ylabel="kHz")
    return figure


def activity(
    times: Sequence[tuple[datetime, str]],
    recorded: Sequence[tuple[datetime, float]],
    *,
    is_complete: bool,
) -> Any:
    """A figure with a calendar for each label, by each recorder's own clock.

    Hours outside ``recorded`` are grey. Unless that ``is_complete``, they may have been recorded.
    """
    times = [(time.replace(tzinfo=None), label) for time, label in times]
    hours = [
        start.replace(minute=0, second=0, tzinfo=None) + timedelta(hours=hour)
        for start, seconds in recorded
        for hour in range(
            int((start.minute * 60 + start.second + max(seconds - 0.01, 0)) // 3600) + 1
        )
    ]
    if not (moments := [*hours, *(time for time, _ in times)]):
        raise ScenekitError(
            "Activity needs clock times, and no file has one in its header or its name, as in "
            "20260101_053000.WAV. To see one recording, name only that."
        )
    first, last = min(moments).date(), max(moments).date()
    if (days := (last - first).days + 1) > MOST_DAYS:
        raise ScenekitError(
            f"The files run from {first} to {last}. Leave out those whose clock was not set."
        )
    blank = np.full((24, days), np.nan)
    for moment in moments:
        blank[moment.hour, (moment.date() - first).days] = 0
    labels = _commonest([label for _, label in times]) or ["no events"]
    figure = _figure(11, 0.6 + 1.9 * len(labels))
    for label, axes in zip(
        labels, figure.subplots(len(labels), sharex=True, squeeze=False)[:, 0], strict=True
    ):
        counts = blank.copy()
        for time in (time for time, heard in times if heard == label):
            counts[time.hour, (time.date() - first).days] += 1
        image = axes.imshow(
            counts, aspect="auto", cmap="YlGnBu", vmin=0, vmax=max(1, np.nanmax(counts)),
            extent=(-0.5, days - 0.5, 24, 0), interpolation="nearest",
        )  # fmt: skip
        figure.colorbar(image, label="events", pad=0.01).locator.set_params(integer=True, nbins=4)
        axes.set(facecolor="0.85", ylabel="hour", yticks=range(0, 25, 6))
        axes.set_title(_plain(label), loc="left")
    ticks = range(0, days, -(-days // 9))
    axes.set_xticks(ticks, [str(first + timedelta(day)) for day in ticks])
    axes.set_xlabel("grey: not recorded" if is_complete else UNKNOWN_HOURS)
    return figure


def _figure(width: float, height: float) -> Any:
    figures = require("matplotlib.figure", "Plotting", extra="plot")
    return figures.Figure((width, height), dpi=120, layout="constrained")


def _commonest(labels: list[str]) -> list[str]:
    return sorted(label for label, _ in Counter(labels).most_common(MOST_LABELS))


def _plain(text: str) -> str:
    """matplotlib reads what stands between dollars as a formula."""
    return text.encode(errors="replace").decode().replace("$", r"\$")


def _power(
    place: Place, start: float, end: float, highest_rate: int, reading: Reading
) -> tuple[Floats, int, float]:
    """Columns of peak power, their sample rate, and where they end. They merge as more come."""
    columns, frames, frames_each = np.zeros((1, FRAME // 2 + 1), np.float32), 0, 1
    with reading.open(place, start) as source:
        rate = min(source.sample_rate, highest_rate)
        first, last = (max(0, seconds - source.start) * rate for seconds in (start, end))
        for power in _spectra(mono(source, rate), first, last):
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


def _spectra(blocks: Iterable[Floats], first: float, last: float) -> Iterator[Floats]:
    """Power (frames, bins) of the samples from ``first`` to ``last``, some at a time."""
    rest, now = np.zeros(0, np.float32), 0
    for block in blocks:
        start, stop = (int(np.clip(edge - now, 0, len(block))) for edge in (first, last))
        rest, now = np.concatenate([rest, block[start:stop]]), now + len(block)
        if len(rest) >= FRAME:
            frames = sliding_window_view(rest, FRAME)[:: FRAME // 2]
            rest = rest[len(frames) * (FRAME // 2) :]
            yield abs(rfft(frames * np.hanning(FRAME).astype(np.float32))) ** 2
        if now >= last:
            return
