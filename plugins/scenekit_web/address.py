"""The socket that a page is served on."""

import ipaddress
import logging
import os
import socket

import click
from aiohttp import web

import scenekit
from scenekit_web.options import TOKEN_ADVICE

CLOSING_SECONDS = 0.1  # for requests that are under way


def bound(host: str, port: int, token: str | None) -> socket.socket:
    """With no ``token``, or anything else that keeps strangers out, it must be on loopback."""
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


def url_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    if ipaddress.ip_address(host).is_unspecified:
        host = socket.gethostname()
    return f"http://{f'[{host}]' if ':' in host else host}:{port}/"


def runner_of(app: web.Application) -> web.AppRunner:
    # aiohttp would log a request that it cannot parse, headers and all.
    silent = logging.getLogger(__name__)
    silent.disabled = not os.environ.get("SCENEKIT_DEBUG")
    return web.AppRunner(app, access_log=None, logger=silent, shutdown_timeout=CLOSING_SECONDS)


def tell(message: str) -> None:
    logging.getLogger("scenekit").info(message)
