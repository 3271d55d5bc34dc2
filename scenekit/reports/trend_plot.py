"""Drawing departures from normal, over seconds or over weeks."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

import numpy as np

from scenekit.base.arrays import Floats
from scenekit.errors import require
from scenekit.tables.trend import Trend

MOST_POINTS = 1000
GAP_POINTS = 3  # a line is broken where so many are missing
GAP_SECONDS = 15
LOWEST = 0.1
UNITS = ((2 * 86_400, 86_400, "days"), (7200, 3600, "hours"), (180, 60, "minutes"))  # from, in


def draw_batch(axes: Any, trends: Sequence[Trend]) -> None:
    """By the clock if every recording has a time, and else end to end."""
    departures = np.concatenate([trend.departures for trend in trends])
    if all(trend.start for trend in trends):
        seconds = np.concatenate([_seconds(t.start) + t.onsets / t.expansion for t in trends])
        draw(axes, seconds, departures, unit=86_400)  # matplotlib's dates are days since 1970
        dates = require("matplotlib.dates", "Plotting", extra="plot")
        axes.xaxis.set_major_locator(locator := dates.AutoDateLocator())
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
        return
    starts = np.cumsum([0, *(trend.onsets.max() + 1 for trend in trends)])
    seconds = np.concatenate([s + t.onsets for s, t in zip(starts[:-1], trends, strict=True)])
    unit, name = next(((u, n) for least, u, n in UNITS if starts[-1] >= least), (1, "seconds"))
    draw(axes, seconds, departures, unit=unit)
    axes.set_xlabel(name + ", with the recordings end to end" * (len(trends) > 1))


def draw(axes: Any, seconds: Floats, departures: Floats, *, unit: float = 1) -> None:
    """The mean of each point's seconds, and their range. A stop lies some twenty limits out, so
    the scale is logarithmic."""
    if len(seconds):
        order = seconds.argsort()
        seconds, departures = seconds[order], departures[order].clip(LOWEST)
        width = max(1, float(np.ptp(seconds)) / MOST_POINTS)
        firsts = np.flatnonzero(np.diff(seconds // width, prepend=-np.inf))
        counts = np.diff(firsts, append=len(seconds))
        times, means = (
            np.add.reduceat(v, firsts, dtype=float) / counts for v in (seconds, departures)
        )
        lows, highs = (each.reduceat(departures, firsts) for each in (np.minimum, np.maximum))
        usual = np.median(np.diff(times)) if len(times) > 1 else 0
        gaps = np.flatnonzero(np.diff(times) > max(GAP_POINTS * usual, GAP_SECONDS)) + 1
        times, means, lows, highs = np.insert([times / unit, means, lows, highs], gaps, np.nan, 1)
        axes.fill_between(times, lows, highs, color="C0", alpha=0.25, lw=0)
        axes.plot(times, means, ".-", color="C0", lw=1.2, markersize=2)
    axes.axhline(1, color="C3", lw=1)
    top = max(3, 1.3 * departures.max(initial=0))
    axes.set(yscale="log", ylim=(LOWEST, top), ylabel="departure")
    levels = [level for level in (0.1, 0.3, 1, 3, 10, 30, 100) if level <= top]
    axes.set_yticks(levels, ["limit" if level == 1 else f"{level:g}" for level in levels])
    axes.set_yticks([], minor=True)
    axes.grid(color="0.9")


def _seconds(time: datetime | None) -> float:
    """As its recorder's clock showed it."""
    assert time
    return (time.replace(tzinfo=None) - datetime(1970, 1, 1)).total_seconds()
