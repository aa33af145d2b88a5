"""Who may talk to the server: only a page on this machine that has the address that it printed."""

from __future__ import annotations

import secrets

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse, RedirectResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

HOST = "127.0.0.1"
#: The most bytes in a request's body. It holds a graph of the greatest size twice over, with room for JSON's escapes.
MOST_BYTES = 2**21
_HEADERS = {
    "content-security-policy": "default-src 'self'; img-src 'self' data:; base-uri 'none'; frame-ancestors 'none'",
    # The token is in the address, which no other site may learn.
    "referrer-policy": "no-referrer",
    "x-content-type-options": "nosniff",
    "cross-origin-resource-policy": "same-origin",
    "cache-control": "no-store",
}


class Guard:
    """The token is the first part of every path. A cookie would also go to every other server on this machine.

    The `ticket` leads to the token once. It is for starting a browser, whose arguments other users can see.
    """

    def __init__(self, app: ASGIApp, port: int, token: str, ticket: str) -> None:
        self._app, self._token, self._ticket = app, token, ticket
        self._hosts = {f"{name}:{port}" for name in (HOST, "localhost")}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        app, given = self._app, scope["path"].removeprefix("/").partition("/")[0]
        is_ticket = bool(self._ticket) and _matches(given, self._ticket)
        if refusal := self._refusal(scope, is_ticket or _matches(given, self._token)):
            app = PlainTextResponse(refusal[1], refusal[0])
        elif is_ticket:
            app, self._ticket = RedirectResponse(f"/{self._token}/"), ""
        await app(scope, receive, send_with_headers)

    def _refusal(self, scope: Scope, has_token: bool) -> tuple[int, str] | None:
        headers = Headers(scope=scope)
        # Another site can point a name of its own at this machine, and its pages can post to any address.
        if (host := headers.get("host")) not in self._hosts:
            return 403, f"The workbench answers only at {HOST}. Use the address that 'sigloom open' printed."
        if headers.get("origin", f"http://{host}") != f"http://{host}":
            return 403, "The workbench takes no requests from another site."
        if not has_token:
            return 403, "This address lacks the workbench's token. Use the whole address that 'sigloom open' printed."
        if scope["method"] not in ("GET", "HEAD"):
            length = headers.get("content-length", "")
            if not length.isdecimal() or "transfer-encoding" in headers:
                return 411, "A request must state its length."
            if int(length) > MOST_BYTES:
                return 413, f"A request may have at most {MOST_BYTES // 2**20} MiB."
        return None


def _matches(given: str, secret: str) -> bool:
    return secrets.compare_digest(given.encode(errors="replace"), secret.encode())
