"""Who may use the server: only its own page, at its own address, with the token.

The Host check stops DNS rebinding, and the Origin check cross-site requests. The token is the first part of every
path, since a cookie would be sent to every other port of this computer too.
"""

from __future__ import annotations

import secrets

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_HEADERS = {
    # Ace writes its styles into the page.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


class Guard:
    def __init__(self, app: ASGIApp, port: int, token: str) -> None:
        self.app, self.token = app, token.encode()
        self.hosts = (f"127.0.0.1:{port}", f"localhost:{port}")

    def _refusal(self, scope: Scope) -> str:
        headers = Headers(scope=scope)
        host, origin = headers.get("host"), headers.get("origin")
        if host not in self.hosts:
            return "The editor answers only at its own address."
        if origin != f"http://{host}" and (origin or scope.get("method") not in ("GET", "HEAD")):
            return "The editor answers only its own page."
        if not secrets.compare_digest(
            scope["path"].lstrip("/").partition("/")[0].encode(errors="replace"), self.token
        ):
            return (
                "This address lacks the editor's token. Open the whole address that `lifecycle edit` printed."
            )
        return ""

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        refusal = self._refusal(scope)
        await (PlainTextResponse(refusal, 403) if refusal else self.app)(scope, receive, with_headers)
