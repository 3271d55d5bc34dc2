"""The page's three lists, read from the disk once for all browsers when they have changed."""

import asyncio
import hashlib
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import scenekit
from scenekit_web.listening.board import Board
from scenekit_web.listening.history import Filter, History

USUAL = 0.5  # sensitivity
PULSE_SECONDS = 2  # by which a browser knows that the server is there


def take_id(take: scenekit.Take) -> str:
    """The hash of its audio, by which a take can be asked for too."""
    return hashlib.sha256(take.flac).hexdigest()[:24]


class Listings:
    """``common`` are the sounds that are listened for until there is a dictionary."""

    def __init__(
        self, board: Board, dictionary: Path, history: History, common: Sequence[str] = ()
    ) -> None:
        self._common = list(common)
        self._board, self._dictionary, self._history = board, dictionary, history
        self._readers: dict[str, Callable[[], dict[str, Any]]] = {
            "history": self.events,
            "unknowns": self._unknowns,
            "sounds": self._sounds,
        }
        self._stale = {topic: asyncio.Event() for topic in self._readers}

    def refresh(self, *topics: str) -> None:
        """Have these read again, or else all. Any thread may ask."""
        for topic in topics or self._readers:
            self._board.loop.call_soon_threadsafe(self._stale[topic].set)

    async def run(self) -> None:
        await asyncio.gather(self._watch(), *map(self._keep_fresh, self._readers))

    async def _keep_fresh(self, topic: str) -> None:
        while True:
            try:
                content = await asyncio.to_thread(self._readers[topic])
            except (scenekit.ScenekitError, OSError) as error:
                content = {"items": [], "error": str(error)}
            self._board.post(topic, content)
            await self._stale[topic].wait()
            self._stale[topic].clear()

    async def _watch(self) -> None:
        """Follow what the other commands do to the dictionary."""
        seen = self._version()
        while True:
            self._board.post("pulse", time.time())
            await asyncio.sleep(PULSE_SECONDS)
            earlier, seen = seen, self._version()
            if seen != earlier:
                self.refresh()

    def _version(self) -> int | None:
        with suppress(OSError):
            return self._dictionary.stat().st_mtime_ns
        return None

    def events(self, wanted: Filter | None = None) -> dict[str, Any]:
        history = self._history
        return {
            "items": [{**e, "clip": bool(e["clip"])} for e in history.entries(wanted)],
            "days": history.daily_counts(wanted),
            "unseen": history.unseen(),
            "sources": history.sources(),
        }

    def _unknowns(self) -> dict[str, Any]:
        items = [
            {
                "id": group.id,
                "count": group.count,
                "last": group.last.isoformat(),
                "clips": [clip.name for clip in group.clips],
                "dismissed": group.dismissed,
                "hint": group.hint,
            }
            for group in scenekit.unknowns(dictionary=self._dictionary)
        ]
        return {"items": items}

    @property
    def unsaved(self) -> list[str]:
        """The common sounds that the first change must put into the dictionary, or they stop."""
        return [] if self._is_stored() else self._common

    def _is_stored(self) -> bool:
        path = self._dictionary
        return any(path.iterdir()) if path.is_dir() else path.exists() and path.stat().st_size > 0

    def _sounds(self) -> dict[str, Any]:
        path = self._dictionary
        if not self._is_stored():
            return {"items": [], "common": _common({k: (k, USUAL) for k in self._common})}
        sounds = scenekit.sounds(dictionary=path)
        takes: dict[str | None, list[dict[str, object]]] = {}
        normal: list[dict[str, object]] = []
        for take in sorted(
            scenekit.takes(dictionary=path), key=lambda take: take.role != "example"
        ):
            facts = {"role": take.role, "source": take.source, "seconds": take.seconds}
            if take.role == "normal":
                normal.append(
                    {"id": take.id, **facts, "stands_for": take.stands_for, "place": take.place}
                )
            else:
                takes.setdefault(take.sound, []).append({"id": take.id, **facts})
        items = [
            {
                "name": sound.name,
                "sensitivity": sound.sensitivity,
                "confusable": sound.confusable,
                "takes": takes.get(sound.name, []),
            }
            for sound in sounds
            if sound.name in takes
        ]
        novelty = scenekit.sensitivity("unknown", dictionary=path)
        listing = {"items": items, "novelty": novelty, "backgrounds": takes.get(None, [])}
        listing["common"] = _common({s.common: (s.name, s.sensitivity) for s in sounds if s.common})
        if normal:
            sensitivity = scenekit.sensitivity("abnormal", dictionary=path)
            listing["normal"] = {"takes": normal, "sensitivity": sensitivity}
        return listing


def _common(held: dict[str, tuple[str, float]]) -> list[dict[str, object]]:
    """Every common sound, with the name and the sensitivity of those that are held."""
    offered = scenekit.common_sounds()
    offered |= {kind: "One of the tagger's classes." for kind in held if kind not in offered}
    return [
        {"kind": kind, "description": description, "name": name, "sensitivity": sensitivity}
        for kind, description in offered.items()
        for name, sensitivity in [held.get(kind, (None, 0))]
    ]
