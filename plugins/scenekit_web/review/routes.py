"""What the review page can ask for. No request names a file: each is found by a row's number."""

import asyncio
import math
import re
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from aiohttp import web
from aiohttp.typedefs import Handler
from numpy.typing import NDArray

import scenekit
from scenekit_web.asking import number, text
from scenekit_web.drawing import spectrogram
from scenekit_web.files import audio, csv_file, playable, static
from scenekit_web.review.desk import LONGEST_VIEW_SECONDS, Desk, View
from scenekit_web.review.search import Search

MOST_ROWS = 100  # on a page
MOST_COUNTS = 500  # that are shown; the file has all
WIDE_PICTURE = (1000, 320)
MARKS = ("right", "wrong", "unsure")


@dataclass
class Routes:
    desks: list[Desk]  # the table, and then those that searches have made
    search: Search | None = None

    def add_to(self, app: web.Application) -> None:
        table, row = r"/tables/{table:\d+}", r"/tables/{table:\d+}/rows/{row:\d+}"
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
        }
        posts = {
            f"{row}/mark": self._mark,
            f"{row}/search": self._start_search,
            f"{table}/sensitivity": self._set_sensitivity,
            "/search/cancel": self._cancel_search,
        }
        app.add_routes(web.get(path, _in_thread(answer)) for path, answer in gets.items())
        app.add_routes(web.post(path, _in_thread(answer)) for path, answer in posts.items())

    def _status(self, request: web.Request) -> dict[str, Any]:
        desk = self._desk(request)
        search = self.search and {**self.search.state, "is_running": self.search.is_alive()}
        return {
            "tables": [desk.table.name for desk in self.desks],
            "sounds": desk.sounds,
            "rows": len(desk.review),
            "marks": {m: len(desk.review.select(mark=m, order="table")) for m in MARKS},  # type: ignore[arg-type]
            "dictionary": (desk.dictionary or "your dictionary") if desk.teaches else None,
            "is_teaching": desk.is_teaching,
            "rows_to_score": desk.rows_to_score,
            "trouble": desk.trouble,
            "search": search,
        }

    def _rows(self, request: web.Request) -> dict[str, Any]:
        desk, order = self._desk(request), request.query.get("order", "telling")
        numbers = desk.review.select(order=order, **_filter(request))  # type: ignore[arg-type]
        first, most = int(number(request, "first", 0)), int(number(request, "most", 10))
        shown = numbers[first:][: min(most, MOST_ROWS)]
        return {"total": len(numbers), "rows": [_card(desk, row) for row in shown]}

    def _mark(self, request: web.Request) -> dict[str, Any]:
        desk, row = self._desk(request), int(number(request, "row"))
        desk.mark(row, request.query.get("mark") or None, request.query.get("name") or None)
        return _card(desk, row)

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
        desk, sound = self._desk(request), request.query.get("sound", "")
        marked = {
            mark: [desk.review.detection(row).table_score for row in rows]
            for mark in ("right", "wrong")
            for rows in [desk.review.select(sound=sound, mark=mark, order="table")]
        }
        sensitivity = desk.sensitivity(sound) if desk.teaches else None
        return {"curve": desk.review.precision(sound), "sensitivity": sensitivity, **marked}

    def _set_sensitivity(self, request: web.Request) -> dict[str, Any]:
        desk, value = self._desk(request), number(request, "value")
        name = desk.review.name_now(text(request, "sound"))
        scenekit.set_sensitivity(name, value, dictionary=desk.dictionary)
        return {}

    def _counts(self, request: web.Request) -> dict[str, Any] | web.Response:
        asked = " ".join(request.query.getall("by", ["sound"]))
        by = list(dict.fromkeys(re.findall(r"\w+", asked)))
        unknown = bool(request.query.get("unknown"))
        tally = self._desk(request).review.tally(by, unknown=unknown, **_filter(request))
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
        desk = self._desk(request)
        row = desk.review.detection(int(number(request, "row")))
        box = {key: number(request, key) for key in ("start", "end")} | {
            "band": (number(request, "low"), number(request, "high")),
            "channel": row.channel,
        }
        self.search = Search(desk, self.desks, row.file, text(request, "name"), box)
        self.search.start()
        return {}

    def _cancel_search(self, request: web.Request) -> dict[str, Any]:
        if self.search:
            self.search.is_cancelled = True
        return {}

    def _desk(self, request: web.Request) -> Desk:
        if (index := number(request, "table")) >= len(self.desks):
            raise web.HTTPNotFound(text="That table is no longer open. Load the page again.")
        return self.desks[int(index)]

    def _heard(self, request: web.Request) -> tuple[NDArray[np.floating], int, View]:
        """A row's surroundings, or another part of its recording."""
        desk = self._desk(request)
        row = desk.review.detection(int(number(request, "row")))
        view = desk.view(row)
        if "start" in request.query:
            view = View(*(number(request, key) for key in View._fields))
            if not (0 < view.end - view.start <= 2 * LONGEST_VIEW_SECONDS and view.low < view.high):
                raise web.HTTPBadRequest(text="That is no part of a recording that can be shown.")
        place, track = desk.review.recording(row.file), desk.reading["track"]
        [(_, samples, rate)] = scenekit.excerpts(
            place, [view[:2]], channel=row.channel, track=track
        )
        if not len(samples):
            raise web.HTTPNotFound(text=f"{row.file} ends before {view.start:g} s.")
        return samples, rate, view


def _filter(request: web.Request) -> dict[str, Any]:
    query = request.query
    return {
        "sound": query.get("sound") or None,
        "scores": (number(request, "least", 0), number(request, "greatest", math.inf)),
        "file": query.get("file", ""),
        "days": (query.get("from", ""), query.get("to", "")),
        "mark": query.get("mark") or None,
    }


def _card(desk: Desk, number: int) -> dict[str, Any]:
    row = desk.review.detection(number)
    time, high = row.time and row.time.isoformat(" ", "seconds"), min(row.high_hz or 0, 1e9)
    return {**asdict(row), "time": time, "high_hz": high, "view": desk.view(row)._asdict()}


def _in_thread(answer: Callable[[web.Request], Any]) -> Handler:
    async def handler(request: web.Request) -> web.StreamResponse:
        given = await asyncio.to_thread(answer, request)
        return given if isinstance(given, web.StreamResponse) else web.json_response(given)

    return handler
