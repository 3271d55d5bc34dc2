"""Recordings that a batch holds twice, as a WAV file beside its FLAC."""

import filecmp
from collections import defaultdict

from scenekit.audio.suffixes import suffix_of
from scenekit.events import Scanned
from scenekit.tables.sites import original_of

PADDING_SECONDS = 0.25  # that a codec may add


class Copies:
    def __init__(self) -> None:
        self._originals: dict[tuple[str, ...], list[Scanned]] = defaultdict(list)

    def original(self, recording: Scanned) -> str | None:
        """The earlier file of which this is a copy, if there is one. Ask once for each."""
        if not recording.file:
            return None
        namesakes = self._originals[original_of(recording.file)]
        for other in namesakes:
            if _are_one(other, recording):
                return other.file
        namesakes.append(recording)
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
