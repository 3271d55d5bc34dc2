"""What the page shows of a survey's groups."""

import re
from statistics import median
from typing import Any

import scenekit

BEST_ROWS = 5
MOST_SITES = 3  # that are named


def labels_by_size(review: scenekit.Review) -> list[str]:
    """Dropped ones come last."""
    sizes = review.counts()
    return sorted(
        review.sounds, key=lambda label: (state_of(label) == "dropped", -sizes.get((label,), 0))
    )


def state_of(label: str) -> str:
    """``group``, ``dropped`` or ``named``."""
    found = re.fullmatch(r"(group|dropped)-\d+", label)
    return found[1] if found else "named"


def described(review: scenekit.Review, label: str) -> dict[str, Any]:
    rows = review.select(sound=label, order="best")
    wrong = set(review.select(sound=label, mark="wrong", order="table"))
    best = [row for row in rows if row not in wrong][:BEST_ROWS]
    typical = [review.detection(row) for row in best or rows[:BEST_ROWS]]
    sites, days, hours = (
        {key: calls for (key,), calls in review.counts([by], rows=rows).items() if key}
        for by in ("site", "day", "hour")
    )
    return {
        "label": label,
        "state": state_of(label),
        "count": len(rows),
        "best": best,
        "seconds": median(row.offset - row.onset for row in typical),
        "band": [
            median(row.low_hz or 0 for row in typical),
            median(min(row.high_hz or 0, 1e9) for row in typical),
        ],
        "sites": sorted(sites.items(), key=lambda pair: -pair[1])[:MOST_SITES],
        "other_sites": max(0, len(sites) - MOST_SITES),
        "days": [min(days), max(days)] if days else None,
        "hours": [hours.get(f"{hour:02}", 0) for hour in range(24)] if hours else None,
    }
