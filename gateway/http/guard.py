"""Access control for the HTTP port: it refuses other web pages, and beyond loopback requires the token."""

import ipaddress
import secrets
import socket
from dataclasses import dataclass
from hmac import compare_digest
from typing import Final

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

MAX_BODY_BYTES: Final = 1 << 16
HEADERS: Final = {
    "content-security-policy": "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'; base-uri 'none'",
    "x-content-type-options": "nosniff",
    "referrer-policy": "same-origin",
    "cache-control": "no-cache",
}


@dataclass(frozen=True)
class Access:
    loopback: bool
    token: str | None
    names: tuple[str, ...]
    is_token_generated: bool

    @staticmethod
    def create(loopback: bool, token: str | None, names: tuple[str, ...]) -> "Access":
        generated = None if token or loopback else secrets.token_urlsafe(24)
        return Access(loopback, token or generated, names, generated is not None)

    def allows_host(self, header: str) -> bool:
        """A name that is not ours may have been pointed here by a hostile page. An address cannot have been."""
        name = (header[1:].partition("]")[0] if header.startswith("[") else header.partition(":")[0]).lower()
        try:
            address = ipaddress.ip_address(name)
        except ValueError:
            own = ("localhost", *self.names, *([] if self.loopback else [socket.gethostname()]))
            return name in map(str.lower, own)
        return address.is_loopback or not self.loopback or name in self.names


class Guard:
    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app = app
        self._access = access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request = Request(scope)
        refusal = self._refusal(request)

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(HEADERS)
                if not refusal and self._is_token(request.query_params.get("token")):
                    headers.append(
                        "set-cookie",
                        f"{_cookie(request)}={self._access.token}; HttpOnly; SameSite=Strict; Path=/",
                    )
            await send(message)

        app = JSONResponse({"detail": refusal[1]}, refusal[0]) if refusal else self._app
        await app(scope, receive, send_with_headers)

    def _refusal(self, request: Request) -> tuple[int, str] | None:
        headers, is_probe = request.headers, request.scope["path"] == "/healthz"
        host, origin = headers.get("host", ""), headers.get("origin")
        if not self._access.allows_host(host) and (self._access.loopback or not is_probe):
            return 403, "This Host is not the exchange's. To serve under that name, add it with --allow-host."
        if origin is not None and origin.lower() not in (f"http://{host}".lower(), f"https://{host}".lower()):
            return 403, "Requests from other web pages are refused."
        given = (
            headers.get("authorization", "").partition(" ")[2],
            request.query_params.get("token"),
            request.cookies.get(_cookie(request)),
        )
        if self._access.token and not is_probe and not any(map(self._is_token, given)):
            return (
                401,
                "This needs the API token: follow the link printed at the start, or send `Authorization: Bearer TOKEN`.",
            )
        if "transfer-encoding" in headers:
            return 411, "A body needs a Content-Length."
        if int(headers.get("content-length", "0")) > MAX_BODY_BYTES:
            return 413, f"A body may have at most {MAX_BODY_BYTES} bytes."
        return None

    def _is_token(self, given: str | None) -> bool:
        return bool(
            given
            and self._access.token
            and compare_digest(given.encode(errors="replace"), self._access.token.encode())
        )


def _cookie(request: Request) -> str:
    """Browsers share cookies between the ports of one host, so the name tells two exchanges apart."""
    return "pitsim-" + "".join(filter(str.isdecimal, request.headers.get("host", "").rpartition(":")[2]))[:5]
