"""Sorting novel events into groups while listening."""

from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from scenekit.arrays import Floats
from scenekit.detection.spectrogram import Bands
from scenekit.errors import ScenekitError, warn
from scenekit.events import NOVEL_LABEL, Block, Event
from scenekit.recurring.fingerprint import ALIKE, LEAD_SECONDS, SECONDS, fingerprint
from scenekit.recurring.groups import Group, Groups

MARGIN_SECONDS = 0.5  # around a clip's sound
LONGEST_CLIP_SECONDS = 6
REMEMBERED_SECONDS = 12


@dataclass
class _Heard:
    event: Event
    label: str
    dismissed: bool
    needs_clip: bool


class Keeper:
    """With no ``most_bytes`` it stores nothing, and only holds back dismissed groups."""

    _bands: Bands  # of the latest block

    def __init__(self, groups: Groups, most_bytes: int | None) -> None:
        self._groups, self._most_bytes = groups, most_bytes
        self._blocks: deque[tuple[float, Floats]] = deque()
        self._open: dict[int, _Heard] = {}
        self._failing = False

    def hear(self, block: Block, bands: Bands) -> None:
        for heard in self._open.values():  # a long sound is saved before its start is forgotten
            if block.start > heard.event.onset + LONGEST_CLIP_SECONDS + 2 * SECONDS:
                self._save(heard, heard.event.onset + LONGEST_CLIP_SECONDS)
        if self._blocks:
            start, samples = self._blocks[-1]
            is_gap = abs(start + len(samples) / self._bands.sample_rate - block.start) > 0.01
            if is_gap or bands.sample_rate != self._bands.sample_rate:
                self._blocks.clear()
        self._bands = bands
        self._blocks.append((block.start, block.samples))
        while len(self._blocks) > 1 and self._blocks[1][0] < block.start - REMEMBERED_SECONDS:
            self._blocks.popleft()

    def sort(self, event: Event) -> Event | None:
        """The event with its group's id, or nothing if that group was dismissed."""
        if event.kind != "novel":
            return event
        if event.offset is None:
            heard = self._open[event.id] = self._recognise(event)
        else:
            self._save(heard := self._open.pop(event.id), event.offset)
        return None if heard.dismissed else replace(event, label=heard.label)

    def _recognise(self, event: Event) -> _Heard:
        heard, groups = _Heard(event, NOVEL_LABEL, False, False), self._groups.all()
        if not (self._most_bytes or any(group.dismissed for group in groups)):
            return heard
        start = max(event.onset - LEAD_SECONDS, self._blocks[0][0])
        samples = self._samples(start, max(start, event.onset) + SECONDS)
        mark = fingerprint(samples, max(0, event.onset - start), self._bands)
        group = nearest(groups, mark)
        heard.dismissed = bool(group and group.dismissed)
        if self._most_bytes:
            with self._carrying_on():
                heard.label = self._groups.count(
                    group, mark, event.time or datetime.now().astimezone()
                )
                heard.needs_clip = not heard.dismissed
        return heard

    def _save(self, heard: _Heard, offset: float) -> None:
        if heard.needs_clip and self._most_bytes:
            heard.needs_clip, onset = False, heard.event.onset
            end = min(offset, onset + LONGEST_CLIP_SECONDS) + MARGIN_SECONDS
            with self._carrying_on():
                if len(samples := self._samples(onset - MARGIN_SECONDS, end)):
                    self._groups.add_clip(heard.label, samples, self._bands.sample_rate)
                self._groups.prune(self._most_bytes, spared=heard.label)

    def _samples(self, start: float, end: float) -> Floats:
        first, last = (
            max(0, round((t - self._blocks[0][0]) * self._bands.sample_rate)) for t in (start, end)
        )
        return np.concatenate([samples for _, samples in self._blocks])[first:last]

    @contextmanager
    def _carrying_on(self) -> Iterator[None]:
        """A full disk must not stop the alerts."""
        try:
            with self._groups.writing():
                yield
            self._failing = False
        except ScenekitError as error:
            if not self._failing:
                warn(f"{error} Until then, unknown sounds are reported but not kept.")
            self._failing = True


def nearest(groups: list[Group], mark: Floats) -> Group | None:
    """The group that is alike on the whole: one odd member must not draw strangers in."""
    distances = {}
    for group in groups:
        if prints := [p for p in group.fingerprints if p.shape == mark.shape]:
            distances[group] = np.sort(np.linalg.norm(prints - mark, axis=1))[:3].mean()
    best = min(distances, key=distances.__getitem__, default=None)
    return best if best and distances[best] < ALIKE else None
