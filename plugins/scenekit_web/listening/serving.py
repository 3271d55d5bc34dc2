"""Listening in the main thread, and the server in another."""

import asyncio
import socket
import threading
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from aiohttp import web

import scenekit
from scenekit_sinks import Clips
from scenekit_web.address import bound, runner_of, tell, url_of
from scenekit_web.files import UPLOAD_MEGABYTES
from scenekit_web.guard import Guard
from scenekit_web.listening.board import Board
from scenekit_web.listening.feed import Feed
from scenekit_web.listening.history import History
from scenekit_web.listening.jobs import Jobs
from scenekit_web.listening.keeping import Keeping, SwitchedClips
from scenekit_web.listening.listings import Listings
from scenekit_web.listening.routes import NORMAL_SECONDS, RECORDING_SECONDS, Routes


def serve(
    *,
    host: str,
    port: int,
    token: str | None,
    known_as: Sequence[str] = (),
    proxy: str | None = None,
    familiar: bool,
    keep_unknown: bool,
    dictionary: str,
    sinks: Sequence[scenekit.Sink],
    stop: threading.Event,
    **listening: Any,
) -> None:
    """Until ``stop`` is set. The other arguments are those of ``scenekit.listen``."""
    listener, path = bound(host, port, token or proxy), Path(dictionary).expanduser().absolute()
    given = next((sink for sink in sinks if isinstance(sink, Clips)), None)
    folder = given.folder if given else path.with_name(f"{path.name}.clips")
    loop = asyncio.new_event_loop()
    board, history = Board(loop), History(path, folder)
    listings = Listings(board, path, history, listening["common"])
    setup = {
        "dictionary": str(path),
        "clips": {"folder": str(folder), "megabytes": (given or Clips).megabytes},
        "unknown_megabytes": listening["keep_megabytes"],
        "alerts_on_familiar": familiar,
        "recording_seconds": RECORDING_SECONDS,
        "normal_seconds": NORMAL_SECONDS,
        "upload_megabytes": UPLOAD_MEGABYTES,
    }
    keeping = Keeping(board, history, setup, clips=bool(given), unknown=keep_unknown)
    clips = given or SwitchedClips(folder=folder, is_on=lambda: keeping.is_on("clips"))
    feed, jobs = Feed(board, history, listings), Jobs(board, dictionary, listings)
    clips.on_saved.append(feed.clip_saved)

    app = web.Application()
    Guard(host, token, known_as, proxy).protect(app)
    Routes(board, path, history, listings, feed, jobs, keeping).add_to(app)
    with listener, closing(history), _running(loop, app, listener, [jobs, listings]):
        tell(f"The page is at {url_of(listener)}")
        if not path.exists():
            tell(f"Teach the first sound on the page. It will be kept in {path}.")
        for _ in scenekit.listen(
            **listening,
            keep_unknown=lambda: keeping.is_on("unknown"),
            dictionary=dictionary,
            sinks=[*sinks, feed] if given else [*sinks, clips, feed],
            paced=True,
            missing_ok=True,
            stop=stop,
        ):
            pass
        if not stop.is_set():
            feed.end()
            tell("The input has ended. The page stays until Ctrl-C.")
            while not stop.wait(0.2):  # on Windows, Ctrl-C cannot end a wait that has no limit
                pass


@contextmanager
def _running(
    loop: asyncio.AbstractEventLoop,
    app: web.Application,
    listener: socket.socket,
    parts: Sequence[Jobs | Listings],
) -> Iterator[None]:
    runner = runner_of(app)
    done = asyncio.Event()

    async def run() -> None:
        await runner.setup()
        await web.SockSite(runner, listener).start()
        tasks = [asyncio.create_task(part.run()) for part in parts]
        await done.wait()
        for task in tasks:
            task.cancel()
        await asyncio.gather(runner.cleanup(), *tasks, return_exceptions=True)

    thread = threading.Thread(target=loop.run_until_complete, args=(run(),), daemon=True)
    thread.start()
    try:
        yield
    finally:
        loop.call_soon_threadsafe(done.set)
        thread.join()
