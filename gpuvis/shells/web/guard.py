"""Who may talk to the server: the key, and the Host and Origin headers."""

import hmac
import ipaddress
import os
import secrets
import socket
from collections.abc import Awaitable, Callable, Iterable
from urllib.parse import urlsplit

from aiohttp import web

# The rest is the page's own code, which is public.
_PRIVATE = ("/ws", "/upload", "/download", "/alive")
_HEADERS = {
    # Vue compiles templates in the page, which needs eval.
    "Content-Security-Policy": (
        "default-src 'self'; script-src 'self' 'unsafe-eval'; style-src 'self' 'unsafe-inline'; "
        "img-src 'self' blob: data:; object-src 'none'; base-uri 'none'"
    ),
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _name(address: str) -> str:
    try:
        return urlsplit(f"//{address}").hostname or ""
    except ValueError:
        return ""


class Guard:
    """The key travels in the URL and is kept per browser tab.

    It is never a cookie: browsers send those to every port of a host, and so to other users of a
    shared machine.
    """

    def __init__(self, host: str, allowed_hosts: Iterable[str] = ()) -> None:
        # Trame's client lower-cases it, and would turn digits into a number.
        self.key = "k" + secrets.token_hex(24)
        named = [*allowed_hosts, *os.environ.get("GPUVIS_ALLOW_HOST", "").split(",")]
        self._proxies = {_name(name.strip()) for name in named} - {""}
        self._own = {host.lower()}
        if not is_loopback(host):
            self._own |= {socket.gethostname().lower(), socket.getfqdn().lower()}

    def refusal(self, request: web.Request) -> str | None:
        host = request.headers.get("Host", "").lower()
        local = request.transport.get_extra_info("sockname")[0] if request.transport else None
        if not (is_loopback(_name(host)) or _name(host) in {*self._own, *self._proxies, local}):
            return (
                "This host name is not allowed. Start gpuvis with --allow-host NAME, or set"
                " GPUVIS_ALLOW_HOST."
            )
        if (origin := request.headers.get("Origin")) is not None:
            page = origin.lower().partition("://")[2]
            # A proxy may drop the port from Host, or pass the original in X-Forwarded-Host, which
            # no page can set.
            forwarded = request.headers.get("X-Forwarded-Host", "").lower()
            own = page in (host, forwarded) or _name(page) in (host, *self._proxies)
            if not (page and own):
                return "Requests from other sites are refused."
        if request.path.startswith(_PRIVATE):
            given = request.query.get("secret", "").encode(errors="replace")
            if not hmac.compare_digest(given, self.key.encode()):
                return "The key is missing or wrong. Open the whole address that gpuvis printed."
        return None

    def middleware(self) -> Callable[..., Awaitable[web.StreamResponse]]:
        @web.middleware
        async def check(
            request: web.Request, handler: Callable[[web.Request], Awaitable[web.StreamResponse]]
        ) -> web.StreamResponse:
            why = self.refusal(request)
            response = web.Response(status=403, text=why) if why else await handler(request)
            if not response.prepared:
                response.headers.update(_HEADERS)
            return response

        return check
