"""Listening sockets and TLS, with their failures put in a user's terms."""

import errno
import ipaddress
import socket
import ssl
from contextlib import suppress
from pathlib import Path

from exchange.errors import UserError

BACKLOG = 1024


def listen(host: str, port: int, flag: str) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family, backlog=BACKLOG)
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)  # For sessions with no heartbeats.
        # asyncio turns Nagle's algorithm off only for connections whose listener names its protocol.
        return socket.socket(family, socket.SOCK_STREAM, socket.IPPROTO_TCP, listener.detach())
    except (OSError, TypeError, ValueError) as error:
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            raise UserError(f"port {port} is already in use on {host}. Choose another with {flag}.") from None
        raise UserError(f"cannot listen on {host}:{port}: {error}. Check --host and {flag}.") from None


def address(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def is_loopback(listener: socket.socket) -> bool:
    return ipaddress.ip_address(listener.getsockname()[0]).is_loopback


def tls_context(certificate: Path | None, key: Path | None) -> ssl.SSLContext | None:
    if certificate is None:
        if key is not None:
            raise UserError("--tls-key needs --tls-cert too.")
        return None
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(certificate, key, password="")
    except OSError as error:
        raise UserError(
            f"cannot use the TLS certificate {certificate} with the key in {key or certificate}: {error.strerror}. "
            "Both must be PEM files, and the key must have no passphrase."
        ) from None
    return context


def allow_open_files(count: int) -> None:
    """Some systems start a process with room for only 256."""
    with suppress(ImportError, ValueError, OSError):
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        if soft != resource.RLIM_INFINITY and soft < count:
            resource.setrlimit(
                resource.RLIMIT_NOFILE, (count if hard == resource.RLIM_INFINITY else min(count, hard), hard)
            )
