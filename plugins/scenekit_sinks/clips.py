"""The audio around each event."""

import hashlib
import io
import os
import re
from collections import defaultdict, deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Annotated, Any

import numpy as np

import scenekit
from scenekit_sinks.alerts import Alert
from scenekit_sinks.names import slug
from scenekit_sinks.numbers import decimals

LONGEST_SECONDS = 30
DECIDING_SECONDS = 10  # audio is held this long, since an event is reported after it began
LEAD_SECONDS = 3  # of a clip, before its event had lasted as long as ``after`` asks
OURS = re.compile(r"\d{8}-\d{6}_[a-z0-9_-]+(\.\d+)?\.flac")  # no other file is ever removed


@dataclass(kw_only=True)
class Clips(Alert):
    """Save the audio around each event as a FLAC file.

    When listening, each function in ``on_saved`` is called with an event and its clip.
    """

    name = "clips"

    folder: Annotated[Path, "where"]
    margin: Annotated[float, "seconds before and after"] = 1.0
    megabytes: Annotated[float, "when listening, the oldest clips go to keep within this"] = 500.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if not (0 <= self.margin <= 30 and self.megabytes > 0):
            raise ValueError(
                f"margin is {self.margin} (0 to 30) and megabytes {self.megabytes} (over 0)."
            )
        self.on_saved: list[Callable[[scenekit.Event, Path], object]] = []
        self._blocks: dict[str | None, deque[scenekit.Block]] = defaultdict(deque)  # by source
        self._due: dict[int, scenekit.Event] = {}

    def open(self, run: scenekit.Run) -> None:
        super().open(run)
        self.folder.mkdir(0o700, parents=True, exist_ok=True)
        old = sorted(p for p in self.folder.iterdir() if OURS.fullmatch(p.name))
        self._kept = deque((path, path.stat().st_size) for path in old)

    @property
    def takes_blocks(self) -> bool:
        return self.run.live  # a scan's clips are cut from the file itself, at its own rate

    def block(self, block: scenekit.Block) -> None:
        if not self.run.live:
            return
        super().block(block)
        source, blocks = block.source, self._blocks[block.source]
        if blocks and abs(block.start - self._heard(source)) > 0.01:  # some audio was missed
            self.state(source or "", "closed")
        self._save_due(source, self._heard(source))
        keep_from = min([block.start - DECIDING_SECONDS, *map(self._onset, self._due_in(source))])
        blocks.append(block)
        while len(blocks) > 1 and blocks[1].start < keep_from - self.margin:
            blocks.popleft()

    def alert(self, event: scenekit.Event) -> None:
        if not self.run.live:
            self._due[event.id] = event
        elif event.phase == "start" or event.id in self._due:  # else it was long, and is saved
            self._due[event.id] = event
            self._save_due(event.source, self._heard(event.source))

    def state(self, source: str, state: str) -> None:
        if state == "closed" and not self.run.live:
            self._cut_from(source)
        elif state == "closed":
            name = source if self.run.sources else None
            self._save_due(name, float("inf"))
            self._blocks[name].clear()

    def _cut_from(self, file: str) -> None:
        events, self._due = list(self._due.values()), {}
        spans = [(e.onset - self.margin, self._end(e)) for e in events]
        # Recorders give many files one name, and a scan that is run again must give the same names.
        stem = f"{Path(file).stem[:60]}_{hashlib.sha256(os.fsencode(file)).hexdigest()[:6]}"
        excerpts = scenekit.excerpts(file, spans, channel=self.run.channel, track=self.run.track)
        for index, samples, sample_rate in excerpts:
            event, places = events[index], decimals(events[index], 1)
            name = f"{stem}_{event.onset:0{places + 7}.{places}f}s_{slug(event.label)}.flac"
            _write(self.folder / name, samples, sample_rate)

    def _onset(self, event: scenekit.Event) -> float:
        """Of its clip. When listening, the start of what had to last long is gone by then."""
        return event.onset + self.run.live * max(0, self.after - LEAD_SECONDS)

    def _end(self, event: scenekit.Event) -> float:
        return min(event.offset or np.inf, self._onset(event) + LONGEST_SECONDS) + self.margin

    def _due_in(self, source: str | None) -> list[scenekit.Event]:
        return [event for event in self._due.values() if event.source == source]

    def _heard(self, source: str | None) -> float:
        last = self._blocks[source][-1] if self._blocks[source] else None
        return last.start + len(last.samples) / self.run.sample_rate if last else 0

    def _save_due(self, source: str | None, heard: float) -> None:
        blocks = self._blocks[source]
        for event in self._due_in(source):
            end = self._end(event)
            is_settled = event.offset or heard > end + DECIDING_SECONDS
            if is_settled and heard >= end and blocks:
                del self._due[event.id]
                times = np.array([self._onset(event) - self.margin, end]) - blocks[0].start
                first, last = (times * self.run.sample_rate).clip(0).astype(int)
                samples = np.concatenate([block.samples for block in blocks])[first:last]
                stem = f"{event.time:%Y%m%d-%H%M%S}_{slug(event.label)}"
                stem += f"_{slug(source)}" if source else ""
                paths = (self.folder / f"{stem}{f'.{n}' if n else ''}.flac" for n in count())
                path = next(path for path in paths if not path.exists())
                _write(path, samples, self.run.sample_rate)
                self._keep(path)
                for tell in self.on_saved:
                    tell(event, path)

    def _keep(self, path: Path) -> None:
        self._kept.append((path, path.stat().st_size))
        total = sum(size for _, size in self._kept)
        while total > self.megabytes * 1e6:
            oldest, size = self._kept.popleft()
            with suppress(PermissionError):  # Windows, while it is being played
                oldest.unlink(missing_ok=True)
            total -= size


def _write(path: Path, samples: Any, sample_rate: int) -> None:
    import soundfile

    if sample_rate > 655_350 or (sample_rate >= 2**16 and sample_rate % 10):
        sample_rate = round(sample_rate / 10)  # FLAC cannot state it, so the clip plays slower
    flac = io.BytesIO()  # libsndfile cannot pass on the error of a file that it writes to
    level = 1 / max(1, abs(samples).max(initial=0))
    soundfile.write(flac, samples * level, sample_rate, "PCM_24", format="FLAC")
    try:
        with scenekit.replacing(path, private=True) as file:
            file.write(flac.getvalue())
    except OSError as error:
        raise scenekit.ScenekitError(
            f"The sink 'clips' cannot write to {path.parent}: {error.strerror or error}. Make "
            "room, or set another clips.folder."
        ) from error
