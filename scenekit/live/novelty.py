"""What listening makes of novel events: how familiar each is, its group, and its clip."""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

import numpy as np
import soundfile

from scenekit.base.arrays import Floats
from scenekit.engine import Detector, Stream
from scenekit.errors import ScenekitError, warn
from scenekit.events import NOVEL_LABEL, Block, Event
from scenekit.live.familiarity import Familiarity
from scenekit.live.groups import Group, Groups
from scenekit.recognisers.home.fingerprints import (
    FINGERPRINT_SECONDS,
    fingerprint,
    fingerprint_method,
)
from scenekit.recognisers.tagged.hints import hint

ALIKE = 0.79  # the likeness from which two fingerprints are of one sound
TALK = 0.2  # a clip is not kept if talk is this probable at any moment of it
MARGIN_SECONDS = 0.5  # around a clip's sound
HINT_LEAD_SECONDS = 0.1
LONGEST_CLIP_SECONDS = 6
JUDGING_SECONDS = 3  # after which the engine has surely judged a moment
REMEMBERED_SECONDS = 12


@dataclass
class _Heard:
    event: Event
    familiarity: float
    label: str = NOVEL_LABEL
    hint: str | None = None
    dismissed: bool = False
    needs_clip: bool = False


class Novelty:
    """While ``room`` gives no bytes it stores no audio, and of the groups heeds only dismissals."""

    _stream: Stream  # of the latest block

    def __init__(
        self, groups: Groups, memory: Path, room: Callable[[], int | None], detector: Detector
    ) -> None:
        self._groups, self._memory, self._room = groups, memory, room
        self._blocks: deque[tuple[float, Floats]] = deque()
        self._open: dict[int, _Heard] = {}
        self._failing = False
        self._adopt(detector)

    def hear(self, block: Block, stream: Stream) -> None:
        if self._blocks and stream is not self._stream:
            self._blocks.clear()
        if stream.detector.band_settings != self._detector.band_settings:
            self.close()
            self._adopt(stream.detector)
        self._stream = stream
        for heard in self._open.values():  # a long sound is saved before its start is forgotten
            if (
                block.start - stream.novelty_delay
                > heard.event.onset + LONGEST_CLIP_SECONDS + JUDGING_SECONDS
            ):
                self._save(heard, heard.event.onset + LONGEST_CLIP_SECONDS)
        self._blocks.append((block.start, block.samples))
        remembered = block.start - REMEMBERED_SECONDS - stream.novelty_delay
        while len(self._blocks) > 1 and self._blocks[1][0] < remembered:
            self._blocks.popleft()
        self._familiarity.save(block.start)

    def described(self, event: Event) -> Event | None:
        """The event with its familiarity and its group's id, or nothing if that was dismissed."""
        if event.kind != "novel":
            return event
        if event.offset is None:
            heard = self._open[event.id] = self._recognise(event)
        else:
            heard = self._open.pop(event.id)
            self._save(heard, event.offset)
        return (
            None
            if heard.dismissed
            else replace(
                event, label=heard.label, familiarity=heard.familiarity, message=heard.hint
            )
        )

    def close(self) -> None:
        self._familiarity.save()

    def _adopt(self, detector: Detector) -> None:
        """Groups that were made by another method are fingerprinted again, from their clips."""
        self._detector = detector
        self._method = fingerprint_method(detector)
        self._familiarity = Familiarity(self._memory, self._method)
        self._renewed: dict[str, tuple[Floats, ...]] = {}  # for groups that cannot be written
        for group in self._groups.all():
            if group.method != self._method:
                prints = self._renewed[group.id] = tuple(self._of_clips(group))
                with suppress(OSError):
                    self._groups.write(replace(group, fingerprints=prints, method=self._method))

    def _of_clips(self, group: Group) -> Iterator[Floats]:
        for clip in group.clips:
            with suppress(OSError, soundfile.SoundFileError):
                samples, rate = soundfile.read(clip, dtype="float32", always_2d=True)
                yield fingerprint(self._detector, samples[:, 0], rate, MARGIN_SECONDS)

    def _recognise(self, event: Event) -> _Heard:
        detector, when = self._detector, event.time or datetime.now().astimezone()
        start = max(event.onset - MARGIN_SECONDS, self._blocks[0][0])
        lead = max(0, event.onset - start)
        samples = self._samples(start, start + lead + FINGERPRINT_SECONDS)
        mark = fingerprint(detector, samples, detector.sample_rate, lead)
        heard = _Heard(event, self._familiarity.hear(mark, when.timestamp()))
        if chosen := self._stream.detector.tagger:
            sound = self._samples(event.onset - HINT_LEAD_SECONDS, event.onset + JUDGING_SECONDS)
            heard.hint = hint(chosen.tagger, sound, detector.sample_rate)
        groups = [
            g if g.method == self._method else replace(g, fingerprints=self._renewed.get(g.id, ()))
            for g in self._groups.all()
        ]
        group = nearest(groups, mark)
        heard.dismissed = bool(group and group.dismissed)
        if self._room():
            with self._carrying_on():
                heard.label = self._groups.count(group, mark, self._method, when, heard.hint)
                heard.needs_clip = not heard.dismissed
        return heard

    def _save(self, heard: _Heard, offset: float) -> None:
        if heard.needs_clip and (most_bytes := self._room()):
            heard.needs_clip, start = False, heard.event.onset - MARGIN_SECONDS
            end = min(offset, heard.event.onset + LONGEST_CLIP_SECONDS) + MARGIN_SECONDS
            with self._carrying_on():
                samples = self._samples(start, end)
                if len(samples) and self._stream.talk(start, end) < TALK:
                    self._groups.add_clip(heard.label, samples, self._detector.sample_rate)
                self._groups.prune(most_bytes, spared=heard.label)

    def _samples(self, start: float, end: float) -> Floats:
        first, last = (
            max(0, round((t - self._blocks[0][0]) * self._detector.sample_rate))
            for t in (start, end)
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
    """The group that is alike on the whole: one odd member must not draw other sounds in."""
    likeness = {}
    for group in groups:
        if prints := [p for p in group.fingerprints if p.shape == mark.shape]:
            likeness[group] = np.sort(np.stack(prints) @ mark)[-3:].mean()
    best = max(likeness, key=likeness.__getitem__, default=None)
    return best if best and likeness[best] > ALIKE else None
