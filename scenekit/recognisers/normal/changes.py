"""A departure in words, and its band."""

from typing import NamedTuple

import numpy as np

from scenekit.audio.dsp.activity import emphasis
from scenekit.base.arrays import Floats
from scenekit.engine.spectrogram import BANDS
from scenekit.recognisers.normal.moments import FLUTTER, FLUTTER_BANDS, LEVELS

STOPPED_DECIBELS = 10  # by which all the power has fallen, with no band louder
LOUDER_DECIBELS = 3
ALL_OVER = 0.8  # of the bands: a change that is wider has no band worth naming
SPEEDS = np.geomspace(0.5, 2, 141)  # a hundredth apart
SPEED_LEAVES = 0.5  # of the difference in shape, at most, if another speed is its cause
SHAPE_DECIBELS = 1.5  # a smaller difference in shape needs no cause
PEAK_SHARE = 0.4  # of the strongest change: where it is weaker, the band ends
FLUTTER_WORTH = 4  # decibels of level that are as noticeable as one of flutter


class Change(NamedTuple):
    message: str
    low_hz: float
    high_hz: float


def described(normal: Floats, residual: Floats, spreads: Floats, hertz: Floats) -> Change:
    """How a moment differs from the normal one. ``hertz`` (BANDS,) are the bands' centres."""
    edges = np.interp(np.arange(BANDS + 1) - 0.5, np.arange(BANDS), hertz).round(1).tolist()
    before, rise = normal[LEVELS], residual[LEVELS]
    fall = -10 * np.log10(np.average(10 ** (rise / 10), weights=10 ** (before / 10)))
    if fall > STOPPED_DECIBELS and np.quantile(rise, 0.9) < LOUDER_DECIBELS:
        return Change("stopped", edges[0], edges[-1])
    if percent := round(100 * (_speed(before, before + rise, hertz) - 1)):
        way = "higher" if percent > 0 else "lower"
        return Change(f"{abs(percent)}% {way} in pitch", edges[0], edges[-1])

    level_run, level_excess = _strongest(rise / spreads[LEVELS])
    flutter = residual[FLUTTER].repeat(FLUTTER_BANDS)
    run, excess = _strongest(flutter / spreads[FLUTTER].repeat(FLUTTER_BANDS))
    level = float(rise[level_run].mean())
    if excess > level_excess and abs(level) < FLUTTER_WORTH * abs(flutter[run].mean()):
        what = "more uneven" if flutter[run].mean() > 0 else "more even"
    else:
        run, what = level_run, f"{max(1, abs(level)):.0f} dB {'louder' if level > 0 else 'quieter'}"
    low, high = edges[run.start], edges[run.stop]
    is_all_over = run.stop - run.start > ALL_OVER * BANDS
    return Change(what if is_all_over else f"{what} at {_span(low, high)}", low, high)


def _strongest(changes: Floats) -> tuple[slice, float]:
    """The run of bands that changed most, all in one direction, and its sum of squares."""
    typical = float(np.quantile(abs(changes), 0.75))
    best = slice(0, 1), -1.0
    for sign in (1, -1):
        # A band counts towards a run by what it has above the bar. A line sets a high one.
        for bar in (PEAK_SHARE * abs(changes).max(), PEAK_SHARE * max(typical, 2)):
            totals = np.r_[0, np.cumsum(sign * changes - bar)]
            stop = int((totals - np.minimum.accumulate(totals)).argmax())
            if stop:
                run = slice(int(totals[:stop].argmin()), stop)
                squares = float(changes[run].sum() ** 2 / (run.stop - run.start))
                best = max(best, (run, squares), key=lambda pair: pair[1])
    return best


def _speed(before: Floats, after: Floats, hertz: Floats) -> float:
    """The factor by which all pitches have moved, or 1 if that is not what has changed."""
    weighting = 10 * np.log10(emphasis(hertz) * np.gradient(hertz))
    before, after = before - weighting, after - weighting

    def left(speed: float) -> float:
        moved = np.interp(hertz / speed, hertz, before, np.nan, np.nan)
        difference = (after - moved)[~np.isnan(moved)]
        return float(np.mean(abs(difference - np.median(difference))))

    best = min(SPEEDS.tolist(), key=left)
    return float(best) if left(1) > max(SHAPE_DECIBELS, left(best) / SPEED_LEAVES) else 1


def _span(low: float, high: float) -> str:
    if high < 1000:
        return f"{low:.0f} to {high:.0f} Hz"
    if low < 1000:
        return f"{low:.0f} Hz to {high / 1000:.1f} kHz"
    places = 1 if high - low >= 100 else 2
    return f"{low / 1000:.{places}f} to {high / 1000:.{places}f} kHz"
