"""Events by HTTP POST."""

import base64
import json
import time
from dataclasses import dataclass, field
from typing import Annotated
from urllib.parse import quote, unquote, urlsplit

import scenekit
from scenekit_sinks.alerts import Notifier

TRY_LATER = (408, 425, 429)  # the only refusals that a second try can change


@dataclass(kw_only=True)
class Webhook(Notifier):
    """POST each event as JSON."""

    name = "webhook"

    url: Annotated[str, "http or https"] = field(repr=False)
    token: Annotated[str | None, "sent as a bearer token"] = field(default=None, repr=False)
    timeout: Annotated[float, "seconds for each try"] = 5.0
    retries: Annotated[int, "after 1, 2, 4… seconds"] = 3

    def __post_init__(self) -> None:
        super().__post_init__()
        parts = urlsplit(self.url)
        try:
            is_sound = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:  # its message would quote a part of the password
            is_sound = False
        if not is_sound:
            raise ValueError("url must be of the form http://HOST/PATH or https://HOST/PATH.")
        if not (0 < self.timeout <= 600 and 0 <= self.retries <= 10):
            raise ValueError(
                f"timeout is {self.timeout} and retries {self.retries}; their most are 600 and 10."
            )
        self._host = parts.netloc.rpartition("@")[
            2
        ]  # all that is ever shown: a path can be a secret
        self._address = quote(
            parts._replace(netloc=self._host).geturl(), safe="%/:=&?~#+!$,;'@()*[]"
        )
        self._headers = {"Content-Type": "application/json", "User-Agent": "scenekit"}
        if self.token:
            self._headers["Authorization"] = f"Bearer {self.token.strip()}"
        elif parts.username is not None:
            login = unquote(f"{parts.username}:{parts.password or ''}").encode()
            self._headers["Authorization"] = f"Basic {base64.b64encode(login).decode()}"

    def send(self, message: dict[str, object]) -> None:
        from http.client import HTTPException
        from urllib import error, request

        post = request.Request(self._address, json.dumps(message).encode(), self._headers)
        redirects = request.HTTPRedirectHandler()
        # Following one would turn the POST into a GET, and carry the password to another host.
        redirects.redirect_request = lambda *_: None  # type: ignore[method-assign]
        for attempt in range(self.retries + 1):
            time.sleep(attempt and 2 ** (attempt - 1))
            try:
                request.build_opener(redirects).open(post, timeout=self.timeout).close()
                return
            except error.HTTPError as refusal:
                refusal.close()
                why = f"answered with status {refusal.code}"
                if refusal.code < 500 and refusal.code not in TRY_LATER:
                    break
            except (OSError, HTTPException) as failure:
                reason = getattr(failure, "reason", None) or type(failure).__name__
                why = f"cannot be reached ({reason})"
        raise scenekit.ScenekitError(f"{self._host} {why}.")
