"""Precision against recall: a panel for each sound, and one for their mean."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from scenekit.reports.plotting import new_figure, plain

ALL = "(all)"
MOST_PANELS, COLUMNS = 16, 4
RECALLS = np.linspace(0, 1, 201)
STYLES = ("-", "--", ":", "-.")  # so that equal curves both show

Rows = Sequence[Mapping[str, Any]]


def precision_and_recall(figures: Rows, curves: Rows) -> Any:
    points = defaultdict(list)
    for row in curves:
        points[row["found_by"], row["sound"]].append((row["recall"], row["precision"]))
    lines = {}
    for key, own in points.items():
        recalls, precisions = np.transpose(sorted(own))
        lines[key] = precisions[np.searchsorted(recalls, RECALLS - 1e-9)]
    finders = list(dict.fromkeys(finder for finder, _ in points))
    sounds = [ALL, *dict.fromkeys(sound for _, sound in points)][:MOST_PANELS]
    for finder in finders:
        lines[finder, ALL] = np.mean([lines[key] for key in points if key[0] == finder], axis=0)
    areas = {(row["found_by"], row["sound"]): row["average_precision"] for row in figures}

    columns = min(len(sounds), COLUMNS) if len(sounds) != COLUMNS + 1 else COLUMNS - 1
    rows = -(-len(sounds) // columns)
    figure = new_figure(3.2 * columns, 3 * rows)
    for place, sound in enumerate(sounds):
        axes = figure.add_subplot(rows, columns, place + 1)
        for n, finder in enumerate(finders):
            if (line := lines.get((finder, sound))) is not None:
                label = f" {plain(finder)}: AP {areas[finder, sound]:.2f}"
                axes.plot(RECALLS, line, STYLES[n % len(STYLES)], color=f"C{n}", label=label)
        axes.set(xlim=(0, 1), ylim=(0, 1.04), xlabel="recall", ylabel="precision")
        axes.set_title("mean of the sounds" if sound == ALL else plain(sound), loc="left")
        axes.legend(loc="lower left", fontsize="small")
    return figure
