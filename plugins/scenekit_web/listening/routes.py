"""What a browser can ask for. No request names a file: each is looked up by an id."""

import asyncio
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from datetime import datetime
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from aiohttp import web

import scenekit
from scenekit_web.asking import number, text
from scenekit_web.drawing import spectrogram
from scenekit_web.files import audio, csv_file, playable, receive, samples_in, static
from scenekit_web.listening.board import Board
from scenekit_web.listening.feed import Feed
from scenekit_web.listening.history import Filter, History
from scenekit_web.listening.jobs import Job, Jobs
from scenekit_web.listening.keeping import Keeping
from scenekit_web.listening.listings import Listings, take_id
from scenekit_web.listening.view import View, as_flac

HEARTBEAT_SECONDS = 20  # a browser that has vanished is dropped after one and a half of these
RECORDING_SECONDS = 5
NORMAL_SECONDS = 30  # that are recorded of normal sound
EXPORTED = (
    *("time", "kind", "label", "score", "seconds", "low_hz", "high_hz", "heard", "verdict"),
    *("message", "source", "number", "echo_of"),
)
GONE = "That is no longer there. Load the page again."


@dataclass(frozen=True)
class Routes:
    board: Board
    dictionary: Path
    history: History
    listings: Listings
    feed: Feed
    jobs: Jobs
    keeping: Keeping
    _microphone: asyncio.Lock = field(default_factory=asyncio.Lock)

    def add_to(self, app: web.Application) -> None:
        app.add_routes(
            [
                web.get("/", self._page),
                web.get("/static/{name}", self._page),
                web.get("/health", self._health),
                web.get("/live", self._live),
                web.get("/audio/takes/{id}", self._take),
                web.get("/audio/events/{id}", self._event_clip),
                web.get("/audio/unknowns/{id}/{clip}", self._unknown_clip),
                web.get("/pictures/events/{id}", self._event_picture),
                web.get("/events", self._events),
                web.get("/events.csv", self._export),
                web.get("/trend", self._trend),
                web.post("/normal/learn", self._learn_normal),
                web.post("/normal/forget", self._forget_normal),
                web.post("/events/{id}/normal", self._call_normal),
                web.post("/alerts/seen", self._see),
                web.post("/keeping/{what:clips|unknown}/{state:on|off}", self._keep),
                web.post("/sounds/restore", self._restore),
                web.post("/takes/{id}/remove", self._remove_take),
                web.post("/events/{id}/undo", self._undo),
                web.post("/record", self._record),
                web.post("/sounds/learn", self._learn),
                web.post("/sounds/common", self._add_common),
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

    async def _health(self, request: web.Request) -> web.Response:
        """It needs no token, so it says no more than whether any source can be heard."""
        is_well = any(view.is_well for view in self.feed.views.values())
        return web.Response(text="well" if is_well else "deaf", status=200 if is_well else 503)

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
                if request.match_info["id"] in (take.id, take_id(take)):
                    return playable(*take.decoded(), take.band)
            raise web.HTTPNotFound(text=GONE)

        return audio(request, await asyncio.to_thread(find))

    async def _event_clip(self, request: web.Request) -> web.Response:
        entry = await self._entry(request)
        band = (entry["low_hz"], entry["high_hz"]) if entry["high_hz"] else None
        flac = await asyncio.to_thread(lambda: playable(*samples_in(entry["clip"]), band))
        return audio(request, flac)

    async def _event_picture(self, request: web.Request) -> web.Response:
        def draw() -> bytes:
            samples, rate = samples_in(entry["clip"])
            return spectrogram(samples, rate, (0, min(rate / 2, 1.5 * (entry["high_hz"] or rate))))

        entry = await self._entry(request)
        return web.Response(body=await asyncio.to_thread(draw), content_type="image/png")

    async def _events(self, request: web.Request) -> web.Response:
        return web.json_response(await asyncio.to_thread(self.listings.events, _filter(request)))

    async def _export(self, request: web.Request) -> web.Response:
        entries = await asyncio.to_thread(self.history.entries, _filter(request), most=None)
        return csv_file("history.csv", [EXPORTED, *([e[key] for key in EXPORTED] for e in entries)])

    async def _trend(self, request: web.Request) -> web.Response:
        seconds = number(request, "seconds", 3600)
        return web.json_response(await asyncio.to_thread(self._view(request).trend.over, seconds))

    async def _see(self, request: web.Request) -> web.Response:
        """The alerts up to this event have been seen, and no browser shows them again."""
        seen = max(int(number(request, "id")), int(self.history.setting("seen") or 0))
        await asyncio.to_thread(self.history.set, "seen", str(seen))
        self.listings.refresh("history")
        return web.json_response({})

    async def _keep(self, request: web.Request) -> web.Response:
        what, is_on = request.match_info["what"], request.match_info["state"] == "on"
        await asyncio.to_thread(self.keeping.turn, what, is_on)
        return web.json_response({})

    async def _restore(self, request: web.Request) -> web.Response:
        keywords = {key: request.query.get(key) or None for key in ("name", "to")}
        return self._start(Job("Restoring", "restore", keywords))

    async def _remove_take(self, request: web.Request) -> web.Response:
        """An event whose mark made the take is unmarked again."""
        id = request.match_info["id"]
        takes = await asyncio.to_thread(scenekit.takes, dictionary=self.dictionary)

        def unmark() -> None:
            sources = {take.source for take in takes if take.id == id}
            for entry in self.history.entries(most=None) if sources else ():
                if entry["verdict"] and sources & {entry["clip_name"], _fault_name(entry)}:
                    self.history.judge(entry["id"], None)

        job = Job("Removing the take", "remove_takes", {}, arguments=(id,), undo="", then=unmark)
        return self._start(job)

    async def _undo(self, request: web.Request) -> web.Response:
        """Delete what an event has taught, also from the bin. A take knows where it came from."""
        entry = await self._entry(request, needs_clip=False)
        takes = await asyncio.to_thread(scenekit.takes, removed=True, dictionary=self.dictionary)
        sources, group = (entry["clip_name"], _fault_name(entry)), entry["heard"]
        ids = tuple(take.id for take in takes if take.source in sources)
        job = Job("Undoing the mark", "remove_takes", {"permanently": True}, arguments=ids)
        job.subject, job.then = (
            f"event-{entry['id']}",
            partial(self.history.judge, entry["id"], None),
        )
        if not ids and any(take.source.startswith(f"{group} ") for take in takes):
            own = {take.source for take in takes}
            job.function, job.keywords = "unname", {"id": group}
            job.then = partial(self.history.unname_group, group, own)
        return self._start(job)

    async def _unknown_clip(self, request: web.Request) -> web.Response:
        for clip in (await self._group(request)).clips:
            if clip.name == request.match_info["clip"] and not clip.is_symlink():
                return audio(request, await asyncio.to_thread(clip.read_bytes))
        raise web.HTTPNotFound(text=GONE)

    async def _record(self, request: web.Request) -> web.Response:
        """The browser holds the recording, and sends it back if it is to be learnt."""
        if self._microphone.locked():
            raise web.HTTPConflict(text="Another recording is being made. Try again in a moment.")
        seconds = NORMAL_SECONDS if "normal" in request.query else RECORDING_SECONDS
        async with self._microphone:
            return audio(request, await asyncio.to_thread(self._view(request).record, seconds))

    async def _learn(self, request: web.Request) -> web.Response:
        name = text(request, "name")
        steady = {"yes": True, "no": False}.get(request.query.get("steady", ""))
        return await self._teach_upload(
            request, f"Teaching {name}", "takes", name=name, steady=steady
        )

    async def _learn_normal(self, request: web.Request) -> web.Response:
        place = await self._place(request.query.get("source"))
        return await self._teach_upload(request, "Teaching what is normal", "normal", **place)

    async def _teach_upload(
        self, request: web.Request, title: str, role: str, **keywords: object
    ) -> web.Response:
        """``role`` is the argument of ``learn`` that gets the file."""
        with ExitStack() as unless_started:
            folder = TemporaryDirectory(prefix="scenekit-")
            unless_started.callback(folder.cleanup)
            take = await receive(request, Path(folder.name), request.query.get("file", ""))
            response = self._start(
                Job(title, "learn", {**keywords, role: str(take)}, folder=folder)
            )
            unless_started.pop_all()
        return response

    async def _call_normal(self, request: web.Request) -> web.Response:
        """An abnormal event's latest sound is taught, or else its clip, which is its first."""
        entry = await self._unjudged(request, needs_clip=False)
        view = self.feed.views.get(entry["source"] or "")
        sound = view.faults.sound_of((entry["time"], entry["number"])) if view else None
        if not (sound or entry["clip"]):
            raise web.HTTPConflict(
                text="Its sound was not kept. Do this when it is heard again, or keep clips."
            )
        then = partial(self.history.judge, entry["id"], "wrong")
        place = await self._place(entry["source"])
        job = Job(
            "Teaching what is normal", "learn", place, subject=f"event-{entry['id']}", then=then
        )
        path = entry["clip"]
        with ExitStack() as unless_started:
            if sound:
                job.folder = TemporaryDirectory(prefix="scenekit-")
                unless_started.callback(job.folder.cleanup)
                path = Path(job.folder.name, _fault_name(entry))
                await asyncio.to_thread(lambda: path.write_bytes(as_flac(*sound)))
            job.keywords["normal"] = str(path)
            response = self._start(job)
            unless_started.pop_all()
        return response

    async def _forget_normal(self, request: web.Request) -> web.Response:
        keywords = {"normal": True, **await self._place(request.query.get("source"))}
        return self._start(Job("Forgetting the normal sound", "forget", keywords, undo=""))

    async def _add_common(self, request: web.Request) -> web.Response:
        name = text(request, "name")
        return self._start(Job(f"Turning on {name}", "learn", {"common": [name]}))

    async def _rename(self, request: web.Request) -> web.Response:
        old, new = text(request, "name"), text(request, "to")
        then = partial(self.history.rename, old, new)
        return self._start(
            Job(f"Renaming {old} to {new}", "rename", {"old": old, "new": new}, then=then)
        )

    async def _forget(self, request: web.Request) -> web.Response:
        name = text(request, "name")
        return self._start(Job(f"Forgetting {name}", "forget", {}, arguments=(name,), undo=name))

    async def _forget_backgrounds(self, request: web.Request) -> web.Response:
        return self._start(
            Job("Forgetting the backgrounds", "forget", {"background": True}, undo="")
        )

    async def _set_sensitivity(self, request: web.Request) -> web.Response:
        name, value = text(request, "name"), text(request, "value")
        try:
            keywords = {"name": name, "sensitivity": float(value)}
        except ValueError:
            raise web.HTTPBadRequest(text=f"{value!r} is no sensitivity. Give 0 to 1.") from None
        return self._start(Job(f"Setting the sensitivity of {name}", "set_sensitivity", keywords))

    async def _judge(self, request: web.Request) -> web.Response:
        """A clip that is right becomes a take, of its own sound or of the one that is named. One
        that is wrong becomes a counter-example of its sound or, if it was novel, a background."""
        entry, verdict = await self._unjudged(request), request.match_info["verdict"]
        if entry["kind"] == "abnormal" and verdict == "wrong":
            return await self._call_normal(request)
        clip, name, is_known = str(entry["clip"]), entry["label"], entry["kind"] == "known"
        if verdict == "right":
            name = text(request, "name") if "name" in request.query or not is_known else name
            title = f"Teaching {name}"
            keywords: dict[str, object] = {"name": name, "takes": clip, "steady": True}
        elif is_known:
            title = f"Teaching what {name} is not"
            keywords = {"name": name, "counter_examples": clip}
        else:
            title, keywords = "Teaching what is normal here", {"background": clip}
        then = partial(self.history.judge, entry["id"], verdict, name)
        return self._start(Job(title, "learn", keywords, subject=f"event-{entry['id']}", then=then))

    async def _name(self, request: web.Request) -> web.Response:
        id, name = (await self._group(request)).id, text(request, "name")
        keywords = {"name": name, "from_unknown": id}
        then = partial(self.history.name_group, id, name)
        return self._start(Job(f"Teaching {name}", "learn", keywords, subject=id, then=then))

    async def _dismiss(self, request: web.Request) -> web.Response:
        id, undo = (await self._group(request)).id, request.match_info["change"] == "restore"
        await asyncio.to_thread(scenekit.dismiss, id, undo=undo, dictionary=self.dictionary)
        self.listings.refresh("unknowns")
        return web.json_response({})

    def _view(self, request: web.Request) -> View:
        """Of the source that is asked for, or else of the first."""
        for name, view in self.feed.views.items():
            if request.query.get("source") in (None, "", name):
                return view
        raise web.HTTPConflict(text="That source is not being listened to. Load the page again.")

    async def _place(self, source: str | None) -> dict[str, str]:
        """Whose normal sound to change. A lone source may be using what was taught for none."""
        if source and len(self.feed.views) == 1 and self.dictionary.exists():
            takes = await asyncio.to_thread(scenekit.takes, dictionary=self.dictionary)
            places = {take.place for take in takes if take.role == "normal"}
            if None in places and source not in places:
                return {}
        return {"source": source} if source else {}

    def _start(self, job: Job) -> web.Response:
        return web.json_response({"job": self.jobs.add(job)}, status=202)

    async def _entry(self, request: web.Request, *, needs_clip: bool = True) -> dict[str, Any]:
        for entry in await asyncio.to_thread(
            self.history.entries, Filter(id=request.match_info["id"])
        ):
            if entry["clip"] or not needs_clip:
                return entry
        raise web.HTTPNotFound(text=GONE)

    async def _unjudged(self, request: web.Request, *, needs_clip: bool = True) -> dict[str, Any]:
        entry = await self._entry(request, needs_clip=needs_clip)
        if entry["verdict"]:
            raise web.HTTPConflict(text=f"That has been marked {entry['verdict']} already.")
        return entry

    async def _group(self, request: web.Request) -> scenekit.Unknown:
        for group in await asyncio.to_thread(scenekit.unknowns, dictionary=self.dictionary):
            if group.id == request.match_info["id"]:
                return group
        raise web.HTTPNotFound(text=GONE)


def _fault_name(entry: dict[str, Any]) -> str:
    """Of the file from which an abnormal event is taught. No other event has its time and id."""
    when = datetime.fromisoformat(entry["time"])
    return f"{when:%Y%m%d-%H%M%S}_event-{entry['id']}.flac"


def _filter(request: web.Request) -> Filter:
    query = request.query
    return Filter(
        sound=query.get("sound"),
        day=query.get("day"),
        score=number(request, "score", 0),
        source=query.get("source"),
    )
