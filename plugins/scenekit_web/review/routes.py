"""What the review page can ask for. No request names a file: each is found by a row or a day."""

import asyncio
import hashlib
import math
import re
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from functools import partial
from typing import Any

import numpy as np
from aiohttp import web
from aiohttp.typedefs import Handler
from numpy.typing import NDArray

import scenekit
from scenekit_web.asking import number, text
from scenekit_web.drawing import spectrogram
from scenekit_web.files import audio, csv_file, playable, static
from scenekit_web.review import groups
from scenekit_web.review.rescan import Rescan
from scenekit_web.review.search import Search
from scenekit_web.review.session import LONGEST_VIEW_SECONDS, TableSession, View
from scenekit_web.review.shelf import Shelf

MOST_ROWS = 100  # on a page
MOST_GROUPS = 12  # likewise
MOMENT_SECONDS = 10  # that a click on a day opens
MOMENT_SAMPLES = 2**19  # at most
MOST_COUNTS = 500  # that are shown; the file has all
MOST_NAMED = 5  # of the recordings that a scan missed
NEAR_SHARE = 0.004  # of a day, within which a click is meant for a row: a few pixels
LEAD_SECONDS = 2  # of the moment that it then opens
WIDE_PICTURE = (1000, 320)
MARKS = ("right", "wrong", "unsure")
DAY_FIELDS = ("site", "day", "is_timed", "seconds")
STALE = "This page shows a table that has changed, so nothing was done. Load the page again."
NEAR_MISSES = {"": False, "too": None, "only": True}


@dataclass
class Routes:
    shelf: Shelf
    where: dict[str, Any] = field(default_factory=dict)  # the place and week, for species
    search: Search | None = None
    rescan: Rescan | None = None

    def add_to(self, app: web.Application) -> None:
        table, row = r"/tables/{table:\d+}", r"/tables/{table:\d+}/rows/{row:\d+}"
        day = table + r"/days/{day:\d+}"
        moment = day + r"/moments/{share:[\d.]+}"
        gets = {
            "/": lambda request: static("review.html"),
            "/static/{name}": lambda request: static(request.match_info["name"]),
            table: self._status,
            f"{table}/rows": self._rows,
            f"{table}/precision": self._precision,
            f"{table}/counts": self._counts,
            f"{table}/counts.csv": self._counts,
            f"{row}/picture": self._picture,
            f"{row}/audio": self._audio,
            f"{table}/groups": self._groups,
            f"{table}/days": self._days,
            day: self._day,
            f"{day}/picture": self._day_picture,
            moment: self._moment,
            f"{moment}/picture": self._picture,
            f"{moment}/audio": self._audio,
        }
        posts = {
            f"{row}/mark": self._mark,
            f"{row}/search": self._start_search,
            f"{table}/sensitivity": self._set_sensitivity,
            "/search/cancel": self._cancel_search,
            f"{moment}/search": self._start_search,
            f"{table}/groups/name": self._name_group,
            f"{table}/groups/merge": self._merge_group,
            f"{table}/groups/drop": self._drop_group,
            f"{table}/groups/undo": self._undo_group,
            f"{table}/groups/species": self._species,
            f"{table}/scan": self._start_scan,
            "/scan/cancel": self._cancel_scan,
        }
        app.add_routes(web.get(path, _in_thread(answer)) for path, answer in gets.items())
        app.add_routes(web.post(path, _in_thread(answer)) for path, answer in posts.items())

    def _status(self, request: web.Request) -> dict[str, Any]:
        session = self._session(request)
        select = partial(session.review.select, order="table")
        return {
            "tables": self.shelf.names,
            "stamp": self.shelf.stamp,
            "unheard": [session.review.unheard[:MOST_NAMED], len(session.review.unheard)],
            "sounds": session.sounds,
            "rows": len(select()),
            "marks": {m: len(select(mark=m, near_misses=None)) for m in MARKS},  # type: ignore[arg-type]
            "dictionary": (session.dictionary or "your dictionary") if session.teaches else None,
            "is_teaching": session.is_teaching,
            "rows_to_score": session.rows_to_score,
            "trouble": session.trouble,
            "search": _state(self.search),
            "scan": _state(self.rescan),
            "successors": self.shelf.successors,
            "is_survey": session.is_survey,
            "near_misses": len(select(mark="none", near_misses=True)),
            "share_sought": session.share_sought,
            "is_seeking": session.is_seeking,
        }

    def _rows(self, request: web.Request) -> dict[str, Any]:
        session, order = self._session(request), request.query.get("order", "telling")
        near = NEAR_MISSES.get(request.query.get("near", ""), False)
        numbers = session.review.select(order=order, near_misses=near, **_filter(request))  # type: ignore[arg-type]
        first, most = int(number(request, "first", 0)), int(number(request, "most", 10))
        shown = numbers[first:][: min(most, MOST_ROWS)]
        return {"total": len(numbers), "rows": [_card(session, row) for row in shown]}

    def _mark(self, request: web.Request) -> dict[str, Any]:
        session, row = self._session(request), int(number(request, "row"))
        if (call := request.query.get("call")) and (
            row >= len(session.review.select(order="table", near_misses=None))
            or call != _call(session.review.detection(row))
        ):
            raise web.HTTPConflict(text=STALE)
        session.mark(row, request.query.get("mark") or None, request.query.get("name") or None)
        return _card(session, row)

    def _picture(self, request: web.Request) -> web.Response:
        samples, rate, view = self._heard(request)
        samples = np.pad(samples, (0, max(0, round((view.end - view.start) * rate) - len(samples))))
        size = {"size": WIDE_PICTURE} if "start" in request.query else {}
        picture = spectrogram(samples, rate, (view.low, view.high), **size)
        return web.Response(body=picture, content_type="image/png")

    def _audio(self, request: web.Request) -> web.Response:
        samples, rate, view = self._heard(request)
        return audio(request, playable(samples, rate, (view.low, view.high)))

    def _precision(self, request: web.Request) -> dict[str, Any]:
        session, sound = self._session(request), request.query.get("sound", "")
        marked = {
            mark: [session.review.detection(row).table_score for row in rows]
            for mark in ("right", "wrong")
            for rows in [
                session.review.select(sound=sound, mark=mark, order="table", near_misses=None)
            ]
        }
        sensitivity = session.sensitivity(sound) if session.teaches else None
        curves = {"curve": session.review.precision(sound), "missed": session.review.missed(sound)}
        return {**curves, "sensitivity": sensitivity, **marked}

    def _groups(self, request: web.Request) -> dict[str, Any]:
        session = self._session(request)
        every, first = groups.occurrences(session.review), int(number(request, "first", 0))
        shown = [groups.described(session.review, *group) for group in every[first:][:MOST_GROUPS]]
        for group in shown:
            group["best"] = [_card(session, row) for row in group["best"]]
        return {"total": len(every), "groups": shown}

    def _name_group(self, request: web.Request) -> dict[str, Any]:
        self._session(request).name_group(text(request, "group"), text(request, "name"))
        return {}

    def _merge_group(self, request: web.Request) -> dict[str, Any]:
        if (name := text(request, "name")) not in self._session(request).sounds:
            raise web.HTTPConflict(text=f"There is no group {name!r}. Choose one from the list.")
        return self._name_group(request)

    def _drop_group(self, request: web.Request) -> dict[str, Any]:
        self._session(request).name_group(text(request, "group"), None)
        return {}

    def _undo_group(self, request: web.Request) -> dict[str, Any]:
        self._session(request).undo_group()
        return {}

    def _species(self, request: web.Request) -> dict[str, Any]:
        return {"species": self._session(request).species(text(request, "group"), self.where)}

    def _days(self, request: web.Request) -> dict[str, Any]:
        days = self._session(request).days.all
        return {"days": [{key: getattr(day, key) for key in DAY_FIELDS} for day in days]}

    def _day(self, request: web.Request) -> dict[str, Any]:
        return {"band": self._session(request).days.picture(number(request, "day"))[1]}

    def _day_picture(self, request: web.Request) -> web.Response:
        picture, _ = self._session(request).days.picture(number(request, "day"))
        return web.Response(body=picture, content_type="image/png")

    def _moment(self, request: web.Request) -> dict[str, Any]:
        file, _, view = self._shown(request)
        return {"file": file, "view": view._asdict()}

    def _start_scan(self, request: web.Request) -> dict[str, Any]:
        session = self._session(request)
        if self.rescan and self.rescan.is_alive():
            raise web.HTTPConflict(text="Another scan is running. Wait for it, or stop it.")
        if not session.teaches or session.successor is not None:
            raise web.HTTPConflict(
                text="Nothing was taught from this table. Name a group, or use -d."
            )
        self.rescan = Rescan(session, self.shelf)
        self.rescan.start()
        return {}

    def _cancel_scan(self, request: web.Request) -> dict[str, Any]:
        if self.rescan:
            self.rescan.is_cancelled = True
        return {}

    def _set_sensitivity(self, request: web.Request) -> dict[str, Any]:
        session, value = self._session(request), number(request, "value")
        name = session.review.name_now(text(request, "sound"))
        scenekit.set_sensitivity(name, value, dictionary=session.dictionary)
        return {}

    def _counts(self, request: web.Request) -> dict[str, Any] | web.Response:
        asked = " ".join(request.query.getall("by", ["sound"]))
        by = list(dict.fromkeys(re.findall(r"\w+", asked)))
        unknown = bool(request.query.get("unknown"))
        tally = self._session(request).review.tally(by, unknown=unknown, **_filter(request))
        if request.path.endswith(".csv"):
            return csv_file("counts.csv", [tally.columns, *tally.rows])
        shown = tally.rows[:MOST_COUNTS]
        return {
            "by": by,
            "rows": [row[: len(by) + 1] for row in shown],
            "total": len(tally.rows),
            "rates": [row[len(by) + 1 :] for row in shown],
            "notes": tally.notes,
        }

    def _start_search(self, request: web.Request) -> dict[str, Any]:
        if self.search and self.search.is_alive():
            raise web.HTTPConflict(text="Another search is running. Wait for it, or cancel it.")
        session = self._session(request)
        file, channel, _ = self._shown(request)
        box = {key: number(request, key) for key in ("start", "end")} | {
            "band": (number(request, "low"), number(request, "high")),
            "channel": channel,
        }
        self.search = Search(session, self.shelf, file, text(request, "name"), box)
        self.search.start()
        return {}

    def _cancel_search(self, request: web.Request) -> dict[str, Any]:
        if self.search:
            self.search.is_cancelled = True
        return {}

    def _session(self, request: web.Request) -> TableSession:
        if request.method == "POST" and request.query.get("stamp") not in (None, self.shelf.stamp):
            raise web.HTTPConflict(text=STALE)
        if (index := number(request, "table")) >= len(self.shelf):
            raise web.HTTPNotFound(text="That table is no longer open. Load the page again.")
        return self.shelf[int(index)]

    def _shown(self, request: web.Request) -> tuple[str, int | None, View]:
        """The file, the channel and the surroundings of a row, or of a moment of a day."""
        session = self._session(request)
        if "row" in request.match_info:
            row = session.review.detection(int(number(request, "row")))
            return row.file, row.channel, session.view(row)
        day = session.days.day(number(request, "day"))
        file, start = day.moment(number(request, "share"))
        rows = map(session.review.detection, session.review.select(file=file, order="table"))
        onsets = [row.onset for row in rows if row.file == file]
        nearest = min(onsets, key=lambda onset: abs(onset - start), default=math.inf)
        if abs(nearest - start) <= NEAR_SHARE * day.seconds:
            start = max(0, nearest - LEAD_SECONDS)
        place, track = session.review.recording(file), session.reading["track"]
        [(_, _, rate)] = scenekit.excerpts(place, [(0, 0)], track=track)
        channel = session.review.detection(0).channel if len(session.review) else None
        return (
            file,
            channel,
            View(start, start + min(MOMENT_SECONDS, MOMENT_SAMPLES / rate), 0, rate / 2),
        )

    def _heard(self, request: web.Request) -> tuple[NDArray[np.floating], int, View]:
        """What is shown of a row or a moment, or another part of its recording."""
        session = self._session(request)
        file, channel, view = self._shown(request)
        if "start" in request.query:
            view = View(*(number(request, key) for key in View._fields))
            if not (0 < view.end - view.start <= 2 * LONGEST_VIEW_SECONDS and view.low < view.high):
                raise web.HTTPBadRequest(text="That is no part of a recording that can be shown.")
        place, track = session.review.recording(file), session.reading["track"]
        [(_, samples, rate)] = scenekit.excerpts(place, [view[:2]], channel=channel, track=track)
        if not len(samples):
            raise web.HTTPNotFound(text=f"{file} ends before {view.start:g} s.")
        return samples, rate, view


def _state(work: Search | Rescan | None) -> dict[str, Any] | None:
    """Whether it runs is asked first, so that a finished state is whole."""
    return {"is_running": work.is_alive(), **work.state} if work else None


def _filter(request: web.Request) -> dict[str, Any]:
    query = request.query
    return {
        "sound": query.get("sound") or None,
        "scores": (number(request, "least", 0), number(request, "greatest", math.inf)),
        "file": query.get("file", ""),
        "days": (query.get("from", ""), query.get("to", "")),
        "mark": query.get("mark") or None,
    }


def _card(session: TableSession, number: int) -> dict[str, Any]:
    row = session.review.detection(number)
    time, high = row.time and row.time.isoformat(" ", "seconds"), min(row.high_hz or 0, 1e9)
    more = {"time": time, "high_hz": high, "view": session.view(row)._asdict(), "call": _call(row)}
    return asdict(row) | more


def _call(row: scenekit.Detection) -> str:
    """What tells a row from any other, in any table."""
    facts = row.file, row.onset, row.offset, row.label, row.channel
    return hashlib.sha256(ascii(facts).encode()).hexdigest()[:16]


def _in_thread(answer: Callable[[web.Request], Any]) -> Handler:
    async def handler(request: web.Request) -> web.StreamResponse:
        given = await asyncio.to_thread(answer, request)
        return given if isinstance(given, web.StreamResponse) else web.json_response(given)

    return handler
