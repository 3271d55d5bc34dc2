"""Bytes in and out: the page's own files, audio, and uploads."""

import io
import re
from contextlib import suppress
from pathlib import Path

import soundfile
from aiohttp import web

UPLOAD_MEGABYTES = 50
AMPLIFIED_FRAMES = 2**21  # longer audio is played as it is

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


def audible(flac: bytes) -> bytes:
    """At full level: what a microphone hears across a room is too faint for a phone's speaker."""
    with suppress(soundfile.LibsndfileError), soundfile.SoundFile(io.BytesIO(flac)) as file:
        if file.frames <= AMPLIFIED_FRAMES:
            samples, louder = file.read(dtype="float32"), io.BytesIO()
            gain = 0.9 / max(float(abs(samples).max(initial=0)), 1e-4)
            soundfile.write(louder, samples * gain, file.samplerate, format="FLAC")
            return louder.getvalue()
    return flac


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
