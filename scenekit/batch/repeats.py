"""A batch's warnings. One that holds for many files is given once, with their number."""

import re
import time
from collections import Counter, defaultdict
from collections.abc import Iterable

from scenekit.errors import warn
from scenekit.urls import without_passwords

MOST_SINGLE = 10  # warnings of one kind that are given each on its own
MOST_NAMED = 30
KIND_WORDS = 4  # tell one kind of warning from another
EARLY_SECONDS = 60  # a long scan says by then what it has met, so that it can be stopped


class Repeats:
    def __init__(self) -> None:
        self._kinds: dict[str, list[tuple[str, str]]] = defaultdict(list)  # files and messages
        self._given: Counter[str] = Counter()
        self._files = 0
        self._early: float | None = time.monotonic() + EARLY_SECONDS

    def note(self, file: str, messages: Iterable[str]) -> None:
        """All that was said of one file, which may be nothing."""
        self._files += 1
        own = defaultdict(list)
        for message in dict.fromkeys(messages):
            own[_kind(file, message)].append(message)
        for kind, alike in own.items():
            self._kinds[kind].append((file, " ".join(alike)))
        if self._early and time.monotonic() > self._early:
            self._early = None
            self.give()

    def give(self) -> None:
        """What has not been said yet."""
        for kind, messages in self._kinds.items():
            fresh = messages[self._given[kind] :]
            self._given[kind] = len(messages)
            is_everywhere = len(messages) == self._files > 1
            if not (fresh and (is_everywhere or len(messages) > MOST_SINGLE)):
                for _, message in fresh:
                    warn(message)
                continue
            others = ", ".join(file for file, _ in fresh[1:MOST_NAMED])
            among = "" if is_everywhere or not others else f", among them {others}"
            share = f"{len(messages):,} of {self._files:,} files"
            warn(f"{fresh[0][1]} The like holds for {share}{among}.")


def _kind(file: str, message: str) -> str:
    """Its first words, without the file's name and without numbers."""
    words = re.findall(r"[^\W\d]+", message.replace(without_passwords(file), ""))
    return " ".join(words[:KIND_WORDS])
