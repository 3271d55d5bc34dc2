"""Who may ask: only this page, under this computer's name, and with the token if there is one."""

import hmac
import ipaddress
import socket
from collections.abc import Collection
from contextlib import suppress
from urllib.parse import urlsplit

from aiohttp import web
from aiohttp.typedefs import Handler

from scenekit_web.asking import explaining
from scenekit_web.files import static

HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; media-src 'self' blob:; form-action 'self'; base-uri 'none'; "
        "frame-ancestors 'none'; require-trusted-types-for 'script'"
    ),
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
HEALTH = "/health"
BEFORE_LOGIN = (HEALTH, "/login", "/static/page.css", "/static/icon.svg")
LOGIN_SECONDS = 365 * 86_400


class Guard:
    """``proxy`` is the address of one that has logged its users in, as Home Assistant's has."""

    def __init__(
        self, host: str, token: str | None, names: Collection[str] = (), proxy: str | None = None
    ) -> None:
        self._names, self._proxy = {name.lower() for name in names}, proxy
        own = socket.gethostname().lower()
        self._host, self._own_names = host.lower(), {own, f"{own.partition('.')[0]}.local"}
        self._pass = None if token is None else _pass_for(token)

    def protect(self, app: web.Application) -> None:
        app.middlewares.extend([self._check, explaining])
        app.on_response_prepare.append(self._add_headers)
        app.router.add_post("/login", self._log_in)

    @web.middleware
    async def _check(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        is_proxied = self._is_proxied(request)
        if self._proxy and not (is_proxied or self._pass or request.path == HEALTH):
            raise web.HTTPForbidden(text="The page can be reached only through its proxy.")
        # As when another site points its name at this address:
        if not (is_proxied or self._is_own_host(request)):
            raise web.HTTPForbidden(
                text="The page does not go by that name. Use the address that scenekit printed, or "
                "allow this name with --known-as."
            )
        if _is_cross_site(request, is_proxied=is_proxied):
            raise web.HTTPForbidden(text="Requests from other sites are refused.")
        if is_proxied or request.path in BEFORE_LOGIN or self._is_let_in(request):
            return await handler(request)
        if request.path == "/":
            return static("login.html", status=401)
        raise web.HTTPUnauthorized(text="The page needs its token. Load it again.")

    def _is_own_host(self, request: web.Request) -> bool:
        """The port is not looked at, since a tunnel changes it."""
        name, reached = None, request.get_extra_info("sockname", [None])[0]
        with suppress(ValueError):
            name = urlsplit(f"//{request.headers.get('Host', '')}").hostname
            if ipaddress.ip_address(name or "").is_loopback:
                return True
        names = {"localhost", self._host, reached, *(self._own_names if self._pass else ())}
        is_any = bool(self._pass) and "*" in self._names
        return name is not None and (is_any or name in names | self._names)

    def _is_proxied(self, request: web.Request) -> bool:
        return self._proxy is not None and request.remote == self._proxy

    async def _add_headers(self, request: web.Request, response: web.StreamResponse) -> None:
        response.headers.update(HEADERS)
        if self._is_proxied(request):  # which may show it in a frame of its own page
            policy = HEADERS["Content-Security-Policy"].replace(
                "ancestors 'none'", "ancestors 'self'"
            )
            response.headers["Content-Security-Policy"] = policy

    def _is_let_in(self, request: web.Request) -> bool:
        return self._opens(request.cookies.get(_cookie(request), ""))

    def _opens(self, offered: str) -> bool:
        return not self._pass or (offered.isascii() and hmac.compare_digest(offered, self._pass))

    async def _log_in(self, request: web.Request) -> web.Response:
        offered = _pass_for(str((await request.post()).get("token", "")))
        if not self._opens(offered):
            return web.Response(status=303, headers={"Location": "./#wrong"})
        response = web.Response(status=303, headers={"Location": "./#"})
        response.set_cookie(
            _cookie(request), offered, max_age=LOGIN_SECONDS, httponly=True, samesite="Lax"
        )
        return response


def _pass_for(token: str) -> str:
    """What a browser keeps in place of the token."""
    return hmac.new(token.strip().encode(errors="replace"), b"scenekit", "sha256").hexdigest()


def _cookie(request: web.Request) -> str:
    """Browsers share cookies among the ports of a host."""
    return f"scenekit-{request.get_extra_info('sockname', [None, 0])[1]}"


def _is_cross_site(request: web.Request, *, is_proxied: bool) -> bool:
    headers = request.headers
    hosts = headers.get("Host"), headers.get("X-Forwarded-Host") if is_proxied else None
    if "Origin" in headers and headers["Origin"].partition("://")[2] not in hosts:
        return True
    asked = request.method, request.path, headers.get("Sec-Fetch-Dest")
    is_link = asked == ("GET", "/", "document")
    return headers.get("Sec-Fetch-Site", "none") not in ("none", "same-origin") and not is_link
