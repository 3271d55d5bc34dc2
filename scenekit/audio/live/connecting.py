"""Reaching a stream's server, and saying why that failed."""

import errno
import os
import socket
import time
from base64 import b64encode
from collections.abc import Sequence
from contextlib import suppress
from http.client import HTTPException
from urllib.parse import unquote
from urllib.request import Request, urlopen

import av
from av.container import InputContainer

from scenekit.audio.files.tracks import PROMPT, container_of
from scenekit.audio.live import certificates
from scenekit.errors import HangUpError, LoginError, SourceError
from scenekit.urls import parsed, without_passwords

ANSWER_SECONDS = 20  # for each answer of a server. A battery camera takes about 10 to wake.
VAGUE = (av.UnknownError, av.EOFError, ConnectionResetError)
TLS_PORTS = {"https": 443, "rtsps": 322, "rtmps": 443}


class Server:
    """``pins`` are the fingerprints of certificates that are trusted whatever they say."""

    def __init__(self, url: str, ca_file: str | None, pins: Sequence[str]) -> None:
        self._url = parsed(url)
        self._url = self._url._replace(scheme=self._url.scheme.lower())
        self._has_login = without_passwords(url) != url
        self._ca_file = ca_file or certificates.trust_store()
        self._pins = pins
        self._headers: dict[str, str] = {}
        self._asked = time.monotonic()

    @property
    def is_web(self) -> bool:
        return self._url.scheme.startswith("http")

    def open(self) -> InputContainer:
        """Raises SourceError, with a message that follows the server's name."""
        try:
            return self._container()
        except (av.FFmpegError, OSError) as error:
            failure = self.failure(error)
            # FFmpeg says only "I/O error" of a certificate, so the server is asked for it again.
            may_be_certificate = isinstance(error, OSError) and not self._has_timed_out()
            if not (self._url.scheme in TLS_PORTS and may_be_certificate and self._pin()):
                raise failure from error
        return self.open()

    def failure(self, error: Exception) -> SourceError:
        why = getattr(error, "strerror", None) or "it gave no audio"
        if isinstance(error, av.HTTPUnauthorizedError | av.HTTPForbiddenError):
            return LoginError(
                f"cannot be opened: {why}. It refused the login. Check the user name and the "
                "password."
            )
        if self._has_timed_out():
            return SourceError(
                f"did not answer within {ANSWER_SECONDS} s. Check that it is on, and the address."
            )
        is_vague = isinstance(error, VAGUE) or getattr(error, "errno", 0) == errno.EIO
        if is_vague and not self._has_address():
            why = "no computer of that name is known"
        elif is_vague and self._url.scheme.startswith("rtmp") and self._has_login:
            return HangUpError(
                "hung up, as it does if it has refused the login. Check the user name, the "
                "password and the path."
            )
        return SourceError(f"cannot be opened: {why}. Check the address and the network.")

    def is_chunked(self) -> bool:
        """Only then can an orderly end be told from a lost connection. FFmpeg hides the headers."""
        try:
            request = Request(str(self._url._replace(login="")), headers=self._headers)
            if login := unquote(self._url.login[:-1]).encode():
                request.add_unredirected_header(
                    "Authorization", f"Basic {b64encode(login).decode()}"
                )
            context = certificates.verifying(self._ca_file)
            with urlopen(request, timeout=ANSWER_SECONDS, context=context) as answer:
                is_radio = any(name.lower().startswith(("icy-", "ice-")) for name in answer.headers)
                return bool(answer.chunked) and not is_radio
        except (OSError, ValueError, HTTPException, AttributeError):
            return False

    def _container(self) -> InputContainer:
        options = PROMPT | {"allowed_media_types": "audio", "tls_verify": "1"}
        options["rtsp_transport"] = "tcp"  # UDP drops packets
        # To RTMP, "timeout" would mean that it is to listen for a connection.
        limit = "timeout" if self._url.scheme.startswith("rtsp") else "rw_timeout"
        options[limit] = str(round(ANSWER_SECONDS * 1e6))
        if self._ca_file:
            options["ca_file"] = self._ca_file
        if self._headers:
            options["headers"] = "".join(f"{k}: {v}\r\n" for k, v in self._headers.items())
        self._asked = time.monotonic()
        return container_of(str(self._url), options)

    def _has_timed_out(self) -> bool:
        """FFmpeg reports that in several ways, among them as invalid data."""
        return time.monotonic() - self._asked >= ANSWER_SECONDS

    def _has_address(self) -> bool:
        with suppress(OSError, ValueError):
            return bool(socket.getaddrinfo(self._url.address[0], None))
        return False

    def _pin(self) -> bool:
        """Go through a tunnel from now on, if the certificate is one that the user trusts."""
        name, port = self._url.address
        address = name, port or TLS_PORTS[self._url.scheme]
        with suppress(OSError, ValueError, OverflowError):
            fingerprint = certificates.fingerprint_at(address, ANSWER_SECONDS)
            if fingerprint in self._pins:
                entrance = certificates.tunnel(address, fingerprint, ANSWER_SECONDS)
                os.environ["no_proxy"] = "*"  # what is no longer encrypted must not leave
                self._headers = {"Host": self._url.host}
                scheme = self._url.scheme.removesuffix("s")
                self._url = self._url._replace(scheme=scheme, host=f"127.0.0.1:{entrance}")
                return True
            if why := certificates.objection(address, self._ca_file, ANSWER_SECONDS):
                raise SourceError(
                    f"cannot be opened: its certificate is not trusted ({why}). If it is the "
                    "camera's own, name it with --ca-file, or give --cert-fingerprint "
                    f"{fingerprint}."
                )
        return False
