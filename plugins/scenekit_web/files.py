"""Bytes in and out: the page's own files, audio, and uploads."""

import csv
import io
import math
import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import soundfile
from aiohttp import web
from numpy.typing import NDArray

import scenekit

UPLOAD_MEGABYTES = 50

_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_STATIC = {p.name: p for p in Path(__file__).with_name("static").iterdir() if p.suffix in _TYPES}


def static(name: str, *, status: int = 200) -> web.Response:
    if not (path := _STATIC.get(name)):
        raise web.HTTPNotFound
    kind = _TYPES[path.suffix]
    return web.Response(body=path.read_bytes(), status=status, content_type=kind, charset="utf-8")


def samples_in(path: Path) -> tuple[NDArray[np.floating], int]:
    [(_, samples, sample_rate)] = scenekit.excerpts(path, [(0, math.inf)])
    return samples, sample_rate


def playable(
    samples: NDArray[np.floating], sample_rate: int, band: tuple[float, float] | None
) -> bytes:
    """As FLAC, at a level and a pitch that a phone's speaker can give."""
    flac = io.BytesIO()
    soundfile.write(flac, *scenekit.audible(samples, sample_rate, band), format="FLAC")
    return flac.getvalue()


def csv_file(name: str, rows: Iterable[Iterable[object]]) -> web.Response:
    """For a spreadsheet, in which no user's text may become a formula."""
    table = io.StringIO()
    csv.writer(table).writerows(
        [scenekit.inert(c) if isinstance(c, str) else c for c in row] for row in rows
    )
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return web.Response(text=f"\ufeff{table.getvalue()}", content_type="text/csv", headers=headers)


def audio(request: web.Request, flac: bytes) -> web.Response:
    """All of it, or the range that was asked for: some players insist on that."""
    headers = {"Content-Type": "audio/flac", "Accept-Ranges": "bytes"}
    if "Range" not in request.headers:
        return web.Response(body=flac, headers=headers)
    try:
        part = range(len(flac))[request.http_range]
        headers["Content-Range"] = f"bytes {part[0]}-{part[-1]}/{len(flac)}"
    except (ValueError, IndexError):
        raise web.HTTPRequestRangeNotSatisfiable from None
    return web.Response(body=flac[part.start : part.stop], status=206, headers=headers)


async def receive(request: web.Request, folder: Path, name: str) -> Path:
    """Save the request's body in the folder, under as much of the name as is safe."""
    path = folder / (re.sub(r"[^\w .()+-]", "_", name)[-60:].strip(". ") or "upload")
    _refuse_large(request.content_length or 0)
    with path.open("xb") as file:
        async for piece in request.content.iter_chunked(2**16):
            _refuse_large(file.tell() + len(piece))
            file.write(piece)
    return path


def _refuse_large(size: int) -> None:
    if size > (most := UPLOAD_MEGABYTES * 10**6):
        raise web.HTTPRequestEntityTooLarge(
            most, size, text=f"A file may have up to {UPLOAD_MEGABYTES} MB. Cut it to the sound."
        )
