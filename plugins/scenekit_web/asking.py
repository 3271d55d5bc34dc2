"""What a request says, and how its failure is told."""

import math
import unicodedata

from aiohttp import web
from aiohttp.typedefs import Handler

import scenekit


def text(request: web.Request, key: str) -> str:
    """A value from the query, spelt as a dictionary spells names."""
    if not (value := unicodedata.normalize("NFC", request.query.get(key, "")).strip()):
        raise web.HTTPBadRequest(text=f"The field {key!r} is empty. Fill it in.")
    return value


def number(request: web.Request, key: str, otherwise: float | None = None) -> float:
    """From the query or the path. It is finite, and not negative."""
    given = request.match_info.get(key) or request.query.get(key, "")
    if not given and otherwise is not None:
        return otherwise
    try:
        value = float(given)
    except ValueError:
        value = math.nan
    if not 0 <= value < 2**53:
        raise web.HTTPBadRequest(text=f"The field {key!r} is {given!r}. Give a number from 0 up.")
    return value


@web.middleware
async def explaining(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except scenekit.ScenekitError as error:
        raise web.HTTPConflict(text=str(error)) from error
    except OSError as error:
        raise web.HTTPInternalServerError(text=f"{error.strerror}. Check the disk.") from error
