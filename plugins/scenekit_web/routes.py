"""What a browser can ask for. No request names a file: each is looked up by an id."""

import asyncio
import unicodedata
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from aiohttp import web
from aiohttp.typedefs import Handler

import scenekit
from scenekit_web.board import Board
from scenekit_web.feed import Feed
from scenekit_web.files import audible, audio, receive, static
from scenekit_web.history import History
from scenekit_web.jobs import Job, Jobs
from scenekit_web.listings import Listings, take_id

HEARTBEAT_SECONDS = 20  # a browser that has vanished is dropped after one and a half of these
RECORDING_SECONDS = 5
GONE = "That is no longer there. Load the page again."


@dataclass(frozen=True)
class Routes:
    board: Board
    dictionary: Path
    history: History
    listings: Listings
    feed: Feed
    jobs: Jobs
    _microphone: asyncio.Lock = field(default_factory=asyncio.Lock)

    def add_to(self, app: web.Application) -> None:
        app.middlewares.append(_explaining)
        app.add_routes(
            [
                web.get("/", self._page),
                web.get("/static/{name}", self._page),
                web.get("/live", self._live),
                web.get("/audio/takes/{id}", self._take),
                web.get("/audio/events/{id}", self._event_clip),
                web.get("/audio/unknowns/{id}/{clip}", self._unknown_clip),
                web.post("/record", self._record),
                web.post("/sounds/learn", self._learn),
                web.post("/sounds/rename", self._rename),
                web.post("/sounds/forget", self._forget),
                web.post("/sounds/sensitivity", self._set_sensitivity),
                web.post("/backgrounds/forget", self._forget_backgrounds),
                web.post("/events/{id}/{verdict:right|wrong}", self._judge),
                web.post("/unknowns/{id}/name", self._name),
                web.post("/unknowns/{id}/{change:dismiss|restore}", self._dismiss),
            ]
        )

    async def _page(self, request: web.Request) -> web.Response:
        return static(request.match_info.get("name", "index.html"))

    async def _live(self, request: web.Request) -> web.WebSocketResponse:
        async def send() -> None:
            with suppress(ConnectionError):
                async for news in self.board.follow():
                    await socket.send_str(news)

        socket = web.WebSocketResponse(heartbeat=HEARTBEAT_SECONDS, compress=False, max_msg_size=99)
        await socket.prepare(request)
        self.listings.refresh("unknowns", "history")
        sending = asyncio.create_task(send())
        try:
            await socket.receive()  # a browser says nothing, until it leaves
        finally:
            sending.cancel()
            if request.transport:  # closing would wait for one that has stopped reading
                request.transport.abort()
        return socket

    async def _take(self, request: web.Request) -> web.Response:
        def find() -> bytes:
            for take in scenekit.takes(dictionary=self.dictionary):
                if take_id(take) == request.match_info["id"]:
                    return audible(take.flac)
            raise web.HTTPNotFound(text=GONE)

        return audio(request, await asyncio.to_thread(find))

    async def _event_clip(self, request: web.Request) -> web.Response:
        clip = (await self._entry(request))["clip"]
        return audio(request, await asyncio.to_thread(lambda: audible(clip.read_bytes())))

    async def _unknown_clip(self, request: web.Request) -> web.Response:
        for clip in (await self._group(request)).clips:
            if clip.name == request.match_info["clip"] and not clip.is_symlink():
                return audio(request, await asyncio.to_thread(clip.read_bytes))
        raise web.HTTPNotFound(text=GONE)

    async def _record(self, request: web.Request) -> web.Response:
        """The browser holds the recording, and sends it back if it is to be learnt."""
        if self._microphone.locked():
            raise web.HTTPConflict(text="Another recording is being made. Try again in a moment.")
        async with self._microphone:
            return audio(request, await asyncio.to_thread(self.feed.record, RECORDING_SECONDS))

    async def _learn(self, request: web.Request) -> web.Response:
        name = _text(request, "name")
        with ExitStack() as unless_started:
            folder = TemporaryDirectory(prefix="scenekit-")
            unless_started.callback(folder.cleanup)
            take = await receive(request, Path(folder.name), request.query.get("file", ""))
            keywords = {"name": name, "takes": str(take)}
            response = self._start(Job(f"Teaching {name}", "learn", keywords, folder=folder))
            unless_started.pop_all()
        return response

    async def _rename(self, request: web.Request) -> web.Response:
        old, new = _text(request, "name"), _text(request, "to")
        then = partial(self.history.rename, old, new)
        return self._start(
            Job(f"Renaming {old} to {new}", "rename", {"old": old, "new": new}, then=then)
        )

    async def _forget(self, request: web.Request) -> web.Response:
        name = _text(request, "name")
        return self._start(Job(f"Forgetting {name}", "forget", {}, arguments=(name,)))

    async def _forget_backgrounds(self, request: web.Request) -> web.Response:
        return self._start(Job("Forgetting the backgrounds", "forget", {"background": True}))

    async def _set_sensitivity(self, request: web.Request) -> web.Response:
        name, text = _text(request, "name"), _text(request, "value")
        try:
            keywords = {"name": name, "sensitivity": float(text)}
        except ValueError:
            raise web.HTTPBadRequest(text=f"{text!r} is no sensitivity. Give 0 to 1.") from None
        return self._start(Job(f"Setting the sensitivity of {name}", "set_sensitivity", keywords))

    async def _judge(self, request: web.Request) -> web.Response:
        """A clip that is right becomes a take. One that is wrong becomes a counter-example of its
        sound or, if it was novel, a background."""
        entry, verdict = await self._entry(request), request.match_info["verdict"]
        if entry["verdict"]:
            raise web.HTTPConflict(text=f"That has been marked {entry['verdict']} already.")
        clip, name, is_known = str(entry["clip"]), entry["label"], entry["kind"] == "known"
        if verdict == "right":
            name = name if is_known else _text(request, "name")
            title, keywords = f"Teaching {name}", {"name": name, "takes": clip}
        elif is_known:
            title = f"Teaching what {name} is not"
            keywords = {"name": name, "counter_examples": clip}
        else:
            title, keywords = "Teaching what is normal here", {"background": clip}
        then = partial(self.history.judge, entry["id"], verdict, name)
        return self._start(Job(title, "learn", keywords, subject=f"event-{entry['id']}", then=then))

    async def _name(self, request: web.Request) -> web.Response:
        id, name = (await self._group(request)).id, _text(request, "name")
        keywords = {"name": name, "from_unknown": id}
        then = partial(self.history.name_group, id, name)
        return self._start(Job(f"Teaching {name}", "learn", keywords, subject=id, then=then))

    async def _dismiss(self, request: web.Request) -> web.Response:
        id, undo = (await self._group(request)).id, request.match_info["change"] == "restore"
        await asyncio.to_thread(scenekit.dismiss, id, undo=undo, dictionary=self.dictionary)
        self.listings.refresh("unknowns")
        return web.json_response({})

    def _start(self, job: Job) -> web.Response:
        return web.json_response({"job": self.jobs.add(job)}, status=202)

    async def _entry(self, request: web.Request) -> dict[str, Any]:
        for entry in await asyncio.to_thread(self.history.entries):
            if str(entry["id"]) == request.match_info["id"] and entry["clip"]:
                return entry
        raise web.HTTPNotFound(text=GONE)

    async def _group(self, request: web.Request) -> scenekit.Unknown:
        for group in await asyncio.to_thread(scenekit.unknowns, dictionary=self.dictionary):
            if group.id == request.match_info["id"]:
                return group
        raise web.HTTPNotFound(text=GONE)


def _text(request: web.Request, key: str) -> str:
    """A value from the query, spelt as a dictionary spells names."""
    if not (text := unicodedata.normalize("NFC", request.query.get(key, "")).strip()):
        raise web.HTTPBadRequest(text=f"The field {key!r} is empty. Fill it in.")
    return text


@web.middleware
async def _explaining(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except scenekit.ScenekitError as error:
        raise web.HTTPConflict(text=str(error)) from error
    except OSError as error:
        raise web.HTTPInternalServerError(text=f"{error.strerror}. Check the disk.") from error
