"""What every browser is shown: the latest note under each of a bounded number of keys.

Nothing waits for a browser, and nothing is queued for one. Each reads on from where it was, so one
that is slow skips what has been replaced since, and a new one gets all that is there.
"""

import asyncio
import json
from collections.abc import AsyncIterator
from itertools import takewhile


class Board:
    def __init__(self, loop: asyncio.AbstractEventLoop) -> None:
        self.loop, self._posted = loop, asyncio.Event()
        self._notes: dict[tuple[str, int], tuple[int, str]] = {}  # the newest last, and numbered
        self._count = 0

    def post(self, topic: str, content: object, *, slot: int = 0) -> None:
        """Replace a note. Any thread may do so."""
        text = json.dumps([topic, content], separators=(",", ":"))
        self.loop.call_soon_threadsafe(self._pin, (topic, slot), text)

    async def follow(self) -> AsyncIterator[str]:
        """JSON lists of ``[topic, content]``: first all notes, and then the new ones."""
        seen = 0
        while True:
            if seen == self._count:
                await self._posted.wait()
            news, seen = self._since(seen), self._count
            yield f"[{','.join(news)}]"

    def _since(self, seen: int) -> list[str]:
        newer = takewhile(lambda note: note[0] > seen, reversed(self._notes.values()))
        return [text for _, text in newer][::-1]

    def _pin(self, key: tuple[str, int], text: str) -> None:
        if key in self._notes and self._notes[key][1] == text:
            return
        self._count += 1
        self._notes.pop(key, None)
        self._notes[key] = self._count, text
        self._posted.set()
        self._posted.clear()
