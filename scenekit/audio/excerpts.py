"""Parts of a long recording, in one pass."""

import math
import os
from collections.abc import Iterator, Sequence

import numpy as np

from scenekit.audio.dsp.resampling import mono
from scenekit.audio.places import place_of
from scenekit.audio.reading import Reading
from scenekit.audio.source import Source
from scenekit.base.arrays import Floats
from scenekit.base.limits import check_number


def excerpts(
    file: str | os.PathLike[str],
    spans: Sequence[tuple[float, float]],
    *,
    channel: int | None = None,
    track: int | None = None,
) -> Iterator[tuple[int, Floats, int]]:
    """For each span, in the order of their ends: its index, its mono samples and their rate.

    Args:
        file: A path or a URL. It is read once.
        spans: Starts and ends, in seconds. What lies outside the file is left out.
        channel: As for ``scan``.
        track: As for ``scan``.
    """
    if not spans:
        return
    for start, end in spans:
        check_number("The start of an excerpt", start, -math.inf)
        check_number("The end of an excerpt", end, start)
    reading, first = Reading(channel=channel, track=track), min(start for start, _ in spans)
    with reading.open(place_of(file), max(0, first)) as source:
        yield from cut(source, spans)


def cut(source: Source, spans: Sequence[tuple[float, float]]) -> Iterator[tuple[int, Floats, int]]:
    rate = source.sample_rate
    edges = (np.array(spans).clip(0, 2**50 / rate) * rate).round().astype(int)
    parts: dict[int, list[Floats]] = {index: [] for index in np.argsort(edges[:, 1]).tolist()}
    now = round(source.start * rate)
    for block in mono(source):
        overlapping = (edges[:, 0] < now + len(block)) & (edges[:, 1] > now)
        for index in np.flatnonzero(overlapping).tolist():
            first, last = (edges[index] - now).clip(0)
            parts[index].append(block[first:last].copy())
        now += len(block)
        while parts and edges[index := next(iter(parts)), 1] <= now:
            yield index, _joined(parts.pop(index)), rate
        if not parts:
            return
    for index, pieces in parts.items():
        yield index, _joined(pieces), rate


def _joined(pieces: list[Floats]) -> Floats:
    return np.concatenate([np.zeros(0, np.float32), *pieces])
