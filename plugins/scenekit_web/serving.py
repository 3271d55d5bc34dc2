"""Listening in the main thread, and the server in another."""

import asyncio
import ipaddress
import logging
import os
import socket
import threading
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import click
from aiohttp import web

import scenekit
from scenekit_sinks import Clips
from scenekit_web.board import Board
from scenekit_web.command import TOKEN_ADVICE
from scenekit_web.feed import Feed
from scenekit_web.files import UPLOAD_MEGABYTES
from scenekit_web.guard import Guard
from scenekit_web.history import History
from scenekit_web.jobs import Jobs
from scenekit_web.listings import Listings
from scenekit_web.routes import RECORDING_SECONDS, Routes

CLOSING_SECONDS = 0.1  # for requests that are under way


def serve(
    *,
    host: str,
    port: int,
    token: str | None,
    familiar: bool,
    dictionary: str,
    sinks: Sequence[scenekit.Sink],
    stop: threading.Event,
    **listening: Any,
) -> None:
    """Until ``stop`` is set. The other arguments are those of ``scenekit.listen``."""
    listener, path = _bound(host, port, token), Path(dictionary).expanduser().absolute()
    clips = next((sink for sink in sinks if isinstance(sink, Clips)), None)
    loop = asyncio.new_event_loop()
    board, history = Board(loop), History(path, clips.folder if clips else None)
    listings = Listings(board, path, history)
    setup = {
        "dictionary": str(path),
        "keeps_clips": bool(clips),
        "keeps_unknown": listening["keep_unknown"],
        "alerts_on_familiar": familiar,
        "recording_seconds": RECORDING_SECONDS,
        "upload_megabytes": UPLOAD_MEGABYTES,
    }
    board.post("setup", setup)  # first, since the page needs it to show the rest
    feed, jobs = Feed(board, history, listings), Jobs(board, dictionary, listings)
    if clips:
        clips.on_saved.append(feed.clip_saved)

    app = web.Application()
    Guard(host, token).protect(app)
    Routes(board, path, history, listings, feed, jobs).add_to(app)
    with listener, closing(history), _running(loop, app, listener, [jobs, listings]):
        _tell(f"The page is at {_address(listener)}")
        if not path.exists():
            _tell(f"There is no dictionary at {path} yet. Teach the first sound on the page.")
        for _ in scenekit.listen(
            **listening,
            dictionary=dictionary,
            sinks=[*sinks, feed],
            paced=True,
            missing_ok=True,
            stop=stop,
        ):
            pass
        if not stop.is_set():
            feed.state(feed.source, "ended")
            _tell("The input has ended. The page stays until Ctrl-C.")
            while not stop.wait(0.2):  # on Windows, Ctrl-C cannot end a wait that has no limit
                pass


def _bound(host: str, port: int, token: str | None) -> socket.socket:
    try:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
        family, *_, address = min(found, key=lambda entry: entry[0])  # IPv4, if there is a choice
        if token is None and not ipaddress.ip_address(address[0]).is_loopback:
            raise click.UsageError(
                f"On {host}, others could hear what this place sounds like, so the page needs a "
                f"token. {TOKEN_ADVICE}"
            )
        return socket.create_server(address, family=family)
    except (OSError, UnicodeError) as error:
        why = str(getattr(error, "strerror", error)).partition(" (")[0]
        raise scenekit.ScenekitError(
            f"The page cannot be served on {host!r}, port {port}: {why}. Choose another --host or "
            "--port."
        ) from error


def _address(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    if ipaddress.ip_address(host).is_unspecified:
        host = socket.gethostname()
    return f"http://{f'[{host}]' if ':' in host else host}:{port}/"


@contextmanager
def _running(
    loop: asyncio.AbstractEventLoop,
    app: web.Application,
    listener: socket.socket,
    parts: Sequence[Jobs | Listings],
) -> Iterator[None]:
    # aiohttp would log a request that it cannot parse, headers and all.
    (silent := logging.getLogger(__name__)).disabled = not os.environ.get("SCENEKIT_DEBUG")
    runner = web.AppRunner(app, access_log=None, logger=silent, shutdown_timeout=CLOSING_SECONDS)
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


def _tell(message: str) -> None:
    logging.getLogger("scenekit").info(message)
