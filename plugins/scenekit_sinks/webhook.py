"""Events by HTTP POST."""

import base64
import json
import re
import time
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Annotated
from urllib.parse import quote, unquote, urlsplit

import scenekit
from scenekit_sinks.alerts import Notifier
from scenekit_sinks.terminal import printable

if TYPE_CHECKING:
    from urllib.error import HTTPError

TRY_LATER = (408, 425, 429)  # the only refusals that a second try can change
LONGEST_PAUSE_SECONDS = 120  # that an alert waits when a server asks; it would be stale after that
LONGEST_BAN_SECONDS = 3600  # a server that asks for more is tried again after this long
REASON_LETTERS = 200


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
        self._host = parts.netloc.rpartition("@")[2]  # all that is shown: a path can be a secret
        words = re.split(r"[/?&=]", f"{parts.path}?{parts.query}")
        secrets = (self.token, parts.password, *(word for word in words if len(word) > 5))
        self._secrets = [form for s in secrets if s for form in (s.strip(), unquote(s))]
        self._not_before, self._refusal = 0.0, ""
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
        why = self._refusal
        for attempt in range(self.retries + 1):
            if (asked := self._not_before - time.monotonic()) > LONGEST_PAUSE_SECONDS:
                why = f"{self._refusal}, and asks for a pause of {asked:.0f} s more"
                break
            time.sleep(max(asked, attempt and 2 ** (attempt - 1)))
            try:
                request.build_opener(redirects).open(post, timeout=self.timeout).close()
                return
            except error.HTTPError as refusal:
                with refusal:
                    why = self._refusal = (
                        f"answered with status {refusal.code}{self._reason(refusal)}"
                    )
                self._not_before = time.monotonic() + _pause(refusal.headers.get("Retry-After", ""))
                if refusal.code < 500 and refusal.code not in TRY_LATER:
                    break
            except (OSError, HTTPException) as failure:
                reason = getattr(failure, "reason", None) or type(failure).__name__
                why = f"cannot be reached ({reason})"
        raise scenekit.ScenekitError(f"{self._host} {why}.")

    def _reason(self, refusal: "HTTPError") -> str:
        """The start of what the server said, less any secret that it repeats."""
        from http.client import HTTPException

        text = ""
        with suppress(OSError, HTTPException):
            text = refusal.read(4096).decode(errors="replace")
        text = str(refusal.reason) if text.lstrip()[:1] in ("", "<") else text  # not a whole page
        for secret in self._secrets:
            text = text.replace(secret, "…")
        return f" ({printable(' '.join(text.split())[:REASON_LETTERS])})" if text else ""


def _pause(retry_after: str) -> float:
    """The header holds seconds or a date."""
    from email.utils import mktime_tz, parsedate_tz

    with suppress(ValueError, OverflowError):
        date = parsedate_tz(retry_after)
        return min(mktime_tz(date) - time.time() if date else int(retry_after), LONGEST_BAN_SECONDS)
    return 0
