"""A figure of some days at a glance, one above the other."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from scenekit.base import progress
from scenekit.errors import ScenekitError
from scenekit.reports.days import Day
from scenekit.reports.plotting import new_figure, plain

MOST_DAYS = 40
KEY = "blue: steady sound;  yellow: what comes and goes;  black: silence;  grey: not recorded"


def glances(days: Sequence[Day]) -> Any:
    if not 0 < len(days) <= MOST_DAYS:
        raise ScenekitError(
            f"The recordings cover {len(days):,} days, counting each site's, and a figure holds 1 "
            f"to {MOST_DAYS}. Name other recordings, or see each day in `scenekit review`."
        )
    figure = new_figure(12, 0.4 + 2 * len(days))
    panels = figure.subplots(len(days), squeeze=False)[:, 0]
    for day, axes in zip(progress.track("Drawing", days), panels, strict=True):
        colours, band = day.picture()
        bottom, top = np.log10(band)
        length = day.seconds / 3600 if day.is_timed else day.seconds
        axes.imshow(colours, aspect="auto", extent=(0, length, bottom, top))
        ticks = range(int(np.ceil(bottom)), int(top) + 1)
        axes.set_yticks(ticks, [f"{10.0 ** (tick - 3):g}" for tick in ticks])
        axes.set_ylabel("kHz")
        axes.set_title(plain(f"{day.site}  {day.day}"), loc="left")
        if day.is_timed:
            axes.set_xticks(range(0, 25, 3), [f"{hour:02}:00" for hour in range(0, 25, 3)])
        else:
            axes.set_xlabel("seconds, with the recordings end to end")
    figure.supxlabel(KEY, fontsize="medium")
    return figure
