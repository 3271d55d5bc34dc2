"""What the page shows of a survey's groups."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from statistics import median
from typing import Any

import scenekit

BEST_ROWS = 5
MOST_SITES = 3  # that are named


@dataclass
class Occurrence:
    """A group's rows, counted in three ways. Those that are marked wrong do not count."""

    sites: Counter[str] = field(default_factory=Counter)
    days: Counter[str] = field(default_factory=Counter)
    hours: Counter[str] = field(default_factory=Counter)


def occurrences(review: scenekit.Review) -> list[tuple[str, Occurrence]]:
    """By size, with the dropped ones last."""
    found: dict[str, Occurrence] = defaultdict(Occurrence)
    for label, site, day, hour, rows, *_ in review.tally(["sound", "site", "day", "hour"]).rows:
        found[label].sites[site] += rows
        found[label].days[day] += rows
        found[label].hours[hour] += rows
    labels = sorted(review.sounds, key=len)  # so that group-9 comes before group-10
    labels.sort(key=lambda label: (state_of(label) == "dropped", -found[label].sites.total()))
    return [(label, found[label]) for label in labels]


def state_of(label: str) -> str:
    """``group``, ``dropped`` or ``named``."""
    found = re.fullmatch(r"(group|dropped)-\d+", label)
    return found[1] if found else "named"


def described(review: scenekit.Review, label: str, occurrence: Occurrence) -> dict[str, Any]:
    rows = review.select(sound=label, order="best")
    wrong = set(review.select(sound=label, mark="wrong", order="table"))
    best = sorted(rows, key=wrong.__contains__)[:BEST_ROWS]
    typical = list(map(review.detection, best))
    sites = (+occurrence.sites).most_common()
    days = sorted(filter(None, +occurrence.days))
    hours = [occurrence.hours[f"{hour:02}"] for hour in range(24)]
    return {
        "label": label,
        "state": state_of(label),
        "count": occurrence.sites.total(),
        "best": best,
        "seconds": median(row.offset - row.onset for row in typical),
        "low": median(row.low_hz or 0 for row in typical),
        "high": median(min(row.high_hz or 0, 1e9) for row in typical),
        "sites": sites[:MOST_SITES],
        "other_sites": len(sites[MOST_SITES:]),
        "days": [days[0], days[-1]] if days else None,
        "hours": hours if any(hours) else None,
    }
