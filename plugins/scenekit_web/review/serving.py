"""The server of the review page."""

import asyncio
import signal
import socket
from contextlib import suppress
from pathlib import Path
from typing import Any

from aiohttp import web

import scenekit
from scenekit_web.address import bound, runner_of, tell, url_of
from scenekit_web.guard import Guard
from scenekit_web.review.routes import Routes
from scenekit_web.review.session import TableSession
from scenekit_web.review.shelf import Shelf


def review(
    *,
    table: Path,
    dictionary: str | None,
    host: str,
    port: int,
    token: str | None,
    label_column: str | None,
    encoding: str | None,
    recordings: tuple[str, ...],
    place: tuple[float, float] | None,
    week: int | None,
    **reading: Any,
) -> int:
    """Until Ctrl-C or SIGTERM. Gives the exit status."""
    with bound(host, port, token) as listener:
        opened = scenekit.Review(
            table,
            dictionary=dictionary,
            label_column=label_column,
            encoding=encoding,
            recordings=recordings,
            **reading,
        )
        session = TableSession(table, opened, dictionary, reading)
        routes, app = Routes(Shelf(session), {"place": place, "week": week}), web.Application()
        Guard(host, token).protect(app)
        routes.add_to(app)
        try:
            asyncio.run(_serve(app, listener))
        except KeyboardInterrupt:
            return 130
        finally:
            routes.shelf.close()
    return 0


async def _serve(app: web.Application, listener: socket.socket) -> None:
    runner, stop = runner_of(app), asyncio.Event()
    with suppress(NotImplementedError):  # on Windows
        asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, stop.set)
    await runner.setup()
    try:
        await web.SockSite(runner, listener).start()
        tell(f"The page is at {url_of(listener)}")
        await stop.wait()
    finally:
        await runner.cleanup()
