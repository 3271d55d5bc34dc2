"""URLs as people write them, and as a message may show them: with no password.

People paste passwords that hold ``@``, ``/`` or ``?`` as they are, both before the host and in the
query. ``urlsplit`` then takes a part of the password for the host, or quotes it in an error.
"""

import re
from typing import NamedTuple
from urllib.parse import quote

HIDDEN = "…"
HOST = r"(?:\[[0-9A-Fa-f:.]+(?:%\w+)?\]|[^\s:@/?#\[\]]*)(?::\d{0,5})?"
PARAMETER = r"[/?&;][\w.-]+="
SECRET = r"(?i)((?:pass\w*|pwd?|psw|secret|token|key|sig\w*|auth\w*|credential)=).*?(?=&[\w-]+=|$)"


class Url(NamedTuple):
    scheme: str
    login: str  # with its "@", or empty
    host: str  # with any port
    rest: str

    @property
    def address(self) -> tuple[str, int]:
        """The host's name, and its port or 0."""
        name, _, port = self.host.rpartition(":")
        if not name or "]" in port:
            name, port = self.host, ""
        return name.strip("[]"), int(port or 0)

    def __str__(self) -> str:
        return f"{self.scheme}://{self.login}{self.host}{self.rest}"


def parsed(url: str) -> Url:
    """Its parts. Signs in the login that would mislead another parser are percent-encoded."""
    scheme, _, text = url.partition("://")
    # The login ends at the first "@" after which there is a host, and nothing more or a path.
    found = re.fullmatch(rf"(|.*?@)({HOST})([/?#].*|)", text, re.DOTALL)
    login, host, rest = found.groups() if found else ("", "", text)
    return Url(scheme, login and f"{quote(login[:-1], safe=':%')}@", host, rest)


def shown(url: str) -> str:
    """The scheme and the host alone, since a stream's path may be a secret too."""
    parts = parsed(url)
    return f"{parts.scheme}://{HIDDEN if _is_doubtful(parts) else parts.host}"


def without_passwords(message: str) -> str:
    """Each URL in it loses its login, and the values of parameters such as ``password``."""
    message = re.sub(r"(://[^\s:/]*:)[^/@]*\s[^/@]*@", rf"\1{HIDDEN}@", message)  # with a space
    return re.sub(r"\b\w\w+://\S*[^\s.,:)'\"]", lambda url: _cleaned(url[0]), message)


def _cleaned(url: str) -> str:
    parts = parsed(url)
    if _is_doubtful(parts):
        return shown(url)
    return f"{parts.scheme}://{parts.host}" + re.sub(SECRET, rf"\1{HIDDEN}", parts.rest)


def _is_doubtful(url: Url) -> bool:
    """Whether what passes for its host may be a part of a password that a later "@" ends."""
    if not url.host:
        return bool(url.login) or not url.rest.startswith("/")
    before, at, _ = url.rest.partition("@")
    may_be_login = ":" in url.login + url.host
    return bool(at) and may_be_login and not re.search(PARAMETER, before)
