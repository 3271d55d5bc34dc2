"""Recordings that a batch holds twice: a WAV file beside its FLAC, or a card copied again."""

import filecmp
import zlib
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from scenekit.audio.suffixes import suffix_of
from scenekit.batch.job import Outcome
from scenekit.events import Scanned
from scenekit.tables.sites import original_of, sites_of

SAMPLED_BYTES = 4096  # from the middle of a file, which tell it from nearly all others
PADDING_SECONDS = 0.25  # that a codec may add


class Copies:
    def __init__(self) -> None:
        self._originals: dict[tuple[str, ...], list[Scanned]] = defaultdict(list)
        self._by_content: dict[object, list[str]] = defaultdict(list)

    def noted(self, outcome: Outcome) -> Outcome:
        """With the earlier file of which it is a copy, if there is one. Ask once for each."""
        if not (outcome.scanned and (file := outcome.scanned.file)) or outcome.is_silent:
            return outcome
        original = self._original(outcome.scanned)
        twin = None if original else self._twin(outcome.scanned)
        if twin and len(set(sites_of([file, twin]).values())) > 1:
            note = f"{file} is identical to {twin}. Both count, as two sites. Remove any copy."
        elif original := original or twin:
            note = f"{file} is taken for a copy of {original}. `counts` leaves one of them out."
        else:
            return outcome
        return replace(outcome, copy_of=original, warnings=[*outcome.warnings, note])

    def _original(self, recording: Scanned) -> str | None:
        """A namesake nearby."""
        namesakes = self._originals[original_of(str(recording.file))]
        for other in namesakes:
            if _are_one(other, recording):
                return other.file
        namesakes.append(recording)
        return None

    def _twin(self, recording: Scanned) -> str | None:
        """An earlier file of the same name and content, in any folder."""
        if not (recording.file and recording.time):  # else a name says little
            return None
        with suppress(OSError), (path := Path(recording.file)).open("rb") as file:
            file.seek(path.stat().st_size // 2)
            alike = self._by_content[path.name, file.tell(), zlib.crc32(file.read(SAMPLED_BYTES))]
            for other in alike:
                if filecmp.cmp(other, path, shallow=False):
                    return other
            alike.append(recording.file)
        return None


def _are_one(one: Scanned, other: Scanned) -> bool:
    """Two recorders on one schedule give equal names and lengths, but not two formats."""
    first, second = str(one.file), str(other.file)
    if abs(one.seconds - other.seconds) > PADDING_SECONDS:
        return False
    if suffix_of(first) != suffix_of(second):
        return True
    try:
        return filecmp.cmp(first, second, shallow=False)
    except OSError:
        return False
