"""An event's numbers as text."""

import math
from datetime import datetime

import scenekit


def decimals(event: scenekit.Event, least: int) -> int:
    """Enough for its times to show a twentieth of its length, and no more than they hold."""
    length = max((event.offset or math.inf) - event.onset, 1e-6)
    needed = least if length > 20 else max(least, math.ceil(-math.log10(length / 20)))
    times = event.onset, event.offset or 0
    return next(n for n in range(least, 9) if n >= needed or all(round(t, n) == t for t in times))


def moment(time: datetime | None) -> str:
    """To the second, with any zone that it has."""
    return time.isoformat(" ", "seconds") if time else ""


def hertz(value: float | None) -> str:
    return "" if value is None else f"{value:.1f}"
