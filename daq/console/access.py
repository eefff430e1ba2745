"""Who may use the API. A web page open in the lab PC's browser must not be able to stop a test."""

import hashlib
import hmac
import ipaddress
import os
import secrets
import socket
from urllib.parse import unquote, urlsplit

from fastapi import Request

from config import InputError
from config.i18n import say
from config.lab import Lab
from config.lab.schema import is_loopback, split_address
from daq.client import INSTANCE_HEADER, SECRET_VARIABLE, WRONG_INSTANCE

COOKIE = "rigdaq"
UPLOAD_ROUTE, LOGIN_ROUTE = "/api/import", "/api/login"
MOST_REQUEST_BYTES, MOST_UPLOAD_BYTES = 64_000, 100_000_000
HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
        "frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}
_SHORTEST_SECRET = 12


def required_secret(lab: Lab) -> str | None:
    """None on loopback, where only this PC can connect."""
    if is_loopback(split_address(lab.console.listen)[0]):
        return None
    secret = os.environ.get(SECRET_VARIABLE, "")
    if len(secret) < _SHORTEST_SECRET:
        raise InputError(
            say(
                "api.needs_secret_set",
                path=lab.path,
                listen=lab.console.listen,
                variable=SECRET_VARIABLE,
                shortest=_SHORTEST_SECRET,
            )
        )
    return secret


class Access:
    def __init__(self, lab: Lab, instance: str) -> None:
        self._secret, self._instance = required_secret(lab), instance
        self._names = {name.lower() for name in (socket.gethostname(), *lab.console.hosts)}
        # The cookie tells nothing of the secret, and is good until the service restarts.
        self.token = secrets.token_hex(32)

    def is_secret(self, offered: str) -> bool:
        digests = (
            hashlib.sha256(text.encode(errors="replace")).digest() for text in (offered, self._secret or "")
        )
        return self._secret is None or hmac.compare_digest(*digests)

    def refusal(self, request: Request) -> tuple[int, str] | None:
        """The HTTP status and the reason, unless the request may pass."""
        headers, path = request.headers, request.scope["path"]
        host = headers.get("host", "")
        is_foreign = headers.get("sec-fetch-site", "none") not in ("none", "same-origin")
        if (
            not self._is_ours(host)
            or headers.get("origin", f"http://{host}") not in (f"http://{host}", f"https://{host}")
            or (is_foreign and path != "/")  # A link to the console itself may stand anywhere.
        ):
            return 403, say("api.other_site")
        if headers.get(INSTANCE_HEADER, self._instance) != self._instance:
            return WRONG_INSTANCE, say("api.other_lab")
        is_open = path in ("/", LOGIN_ROUTE, "/api/words") or path.startswith("/static/")
        if not (is_open or self._is_known(request)):
            return 401, say("api.needs_secret")
        if "transfer-encoding" in headers:
            return 411, say("api.needs_length")
        most = MOST_UPLOAD_BYTES if path == UPLOAD_ROUTE else MOST_REQUEST_BYTES
        if int(headers.get("content-length", 0)) > most:
            return 413, say("api.too_large", most=most / 1000000.0)
        return None

    def _is_known(self, request: Request) -> bool:
        offered = unquote(request.headers.get("authorization", "").removeprefix("Bearer "))
        cookie = request.cookies.get(COOKIE, "").encode(errors="replace")
        return self.is_secret(offered) or hmac.compare_digest(cookie, self.token.encode())

    def _is_ours(self, host: str) -> bool:
        """An address in figures cannot be another site's name that was pointed at us."""
        name = ""
        try:
            name = urlsplit(f"//{host}").hostname or ""
            return is_loopback(name) or bool(self._secret and ipaddress.ip_address(name))
        except ValueError:
            return bool(self._secret) and name in self._names
