"""A network stream, as the capture process reads it."""

import ssl
import time
from base64 import b64encode
from collections.abc import Iterator
from contextlib import closing
from http.client import HTTPException, HTTPSConnection
from itertools import chain
from pathlib import Path
from urllib.parse import unquote, urlsplit
from urllib.request import Request, urlopen

import av
from av.container import InputContainer

from scenekit.audio.timeline import Timeline
from scenekit.audio.tracks import packed, track_of
from scenekit.errors import AudioError, SourceError

NETWORK_SECONDS = 3  # to wait for a server
PEEK_SECONDS = 0.5  # in which a file gives far more audio than anything live can
BURST_SECONDS = 20  # the most that a live stream sends at once when it is opened
ENDLESS_BYTES = 0x7FFF0000  # a camera that must state a length gives this one or more
SHORTFALL_SECONDS = 1  # of a stated length, that is no sign of a cut
TRUST_STORES = (  # FFmpeg's wheel looks only where the machine that built it had one
    "/etc/ssl/certs/ca-certificates.crt",
    "/etc/pki/tls/certs/ca-bundle.crt",
    "/etc/ssl/cert.pem",
)


class Stream:
    """Raises SourceError if it cannot be opened."""

    def __init__(self, url: str, track: int | None, ca_file: str | None) -> None:
        self._url, self._ca_file, self._opened = url, ca_file or _trust_store(), time.monotonic()
        # FFmpeg's usual probing would hold the first seconds back, and UDP drops packets.
        options = {"rtsp_transport": "tcp", "analyzeduration": "500000", "probesize": "32768"}
        options |= {"allowed_media_types": "audio", "max_probe_packets": "8", "tls_verify": "1"}
        options |= {"ca_file": self._ca_file} if self._ca_file else {}
        try:
            container = av.open(
                url, options=options, timeout=(NETWORK_SECONDS, None), metadata_errors="ignore"
            )
            self._timeline = Timeline(container, track_of(container, track, "it"))
            self._frames = self._timeline.frames()
            self._early = [next(self._frames)]
        except (av.FFmpegError, OSError, StopIteration) as error:
            raise SourceError(self._why(error)) from error
        except AudioError as error:
            raise SourceError(str(error).partition(".")[0]) from error
        first = self._early[0][1]
        self.sample_rate, self.channels = first.sample_rate, len(first.layout.channels)
        self.is_playlist = container.format.name in ("hls", "dash")
        self._seconds = self._stated_seconds(container)
        is_sized = not self.is_playlist and 0 < (container.size or 0) < ENDLESS_BYTES
        self._is_broken = False
        self.is_file = bool(is_sized or self._seconds or self._comes_as_a_file())

    def blocks(self) -> Iterator[bytes]:
        """A file's gaps are given as silence. Anything live is timed by the clock instead."""
        frames = chain(self._early, self._frames)
        try:
            yield from packed(frames if self.is_file else ((0, f) for _, f in frames), 0)
        except av.FFmpegError:
            self._is_broken = True

    def is_complete(self) -> bool:
        """Whether its blocks ended because there are no more."""
        heard = self._timeline.now
        if self._is_broken or (
            self.is_playlist and heard < (self._seconds or 0) - SHORTFALL_SECONDS
        ):
            return False
        is_ahead = heard > BURST_SECONDS + 1.5 * (time.monotonic() - self._opened)
        return self.is_file or (is_ahead and self._is_chunked())

    def _stated_seconds(self, container: InputContainer) -> float | None:
        """A live playlist states none, and a live WAV stream an impossible one."""
        seconds = (container.duration or 0) / av.time_base
        is_endless = seconds * (container.bit_rate or 0) / 8 > 0.9 * ENDLESS_BYTES
        is_plain = container.format.name == "wav"
        is_web = self._url.lower().startswith("http")
        return seconds if is_web and seconds > 0 and not (is_endless or is_plain) else None

    def _comes_as_a_file(self) -> bool:
        """One of no stated length is sent in chunks, as fast as it is taken."""
        if self.is_playlist or not self._url.lower().startswith("http"):
            return False
        deadline = time.monotonic() + PEEK_SECONDS
        try:
            for frame in self._frames:
                self._early.append(frame)
                if frame[0] > BURST_SECONDS:
                    break
                if time.monotonic() > deadline:
                    return False
        except av.FFmpegError:
            self._is_broken = True
            return False
        return self._is_chunked()

    def _is_chunked(self) -> bool:
        """Only then can an orderly end be told from a lost connection. FFmpeg hides the headers."""
        try:
            context = ssl.create_default_context(cafile=self._ca_file)
            with urlopen(_request(self._url), timeout=NETWORK_SECONDS, context=context) as answer:
                is_radio = any(name.lower().startswith(("icy-", "ice-")) for name in answer.headers)
                return bool(answer.chunked) and not is_radio
        except (OSError, ValueError, HTTPException, AttributeError):
            return False

    def _why(self, error: Exception) -> str:
        """FFmpeg says only "I/O error" of a certificate, so the server is asked for it again."""
        parts = urlsplit(self._url)
        if isinstance(error, OSError) and parts.scheme.lower() in ("https", "rtsps", "rtmps"):
            try:
                port = parts.port or (322 if parts.scheme.lower() == "rtsps" else 443)
                context = ssl.create_default_context(cafile=self._ca_file)
                link = HTTPSConnection(
                    parts.hostname or "", port, timeout=NETWORK_SECONDS, context=context
                )
                with closing(link):
                    link.connect()
            except ssl.SSLCertVerificationError as refusal:
                return (
                    f"its certificate is not trusted ({refusal.verify_message.rstrip('.')}). If it "
                    "is the camera's own, name it with --ca-file"
                )
            except (OSError, ValueError):
                pass
        return getattr(error, "strerror", None) or "it gave no audio"


def _request(url: str) -> Request:
    parts = urlsplit(url)
    request = Request(parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl())
    if parts.username is not None:
        login = unquote(f"{parts.username}:{parts.password or ''}").encode()
        request.add_unredirected_header("Authorization", f"Basic {b64encode(login).decode()}")
    return request


def _trust_store() -> str | None:
    known = (ssl.get_default_verify_paths().cafile, *TRUST_STORES)
    return next((path for path in known if path and Path(path).is_file()), None)
