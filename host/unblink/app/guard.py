"""Lets in only the person who started the app: not other users, and not other web pages."""

import secrets

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_HEADERS = {
    "content-security-policy": "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'",
    "referrer-policy": "no-referrer",
    "x-content-type-options": "nosniff",
    "cache-control": "no-store",
}


class Guard:
    def __init__(self, app: ASGIApp, port: int, token: str) -> None:
        self._app, self._token = app, token.encode()
        self._hosts = {f"127.0.0.1:{port}", f"localhost:{port}"}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        refusal = scope["type"] != "lifespan" and self._refusal(HTTPConnection(scope))
        if not refusal:
            await self._app(scope, receive, send_with_headers)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})
        else:
            await PlainTextResponse(refusal, 403)(scope, receive, send_with_headers)

    def _refusal(self, request: HTTPConnection) -> str:
        host = request.headers.get("host")
        own = f"http://{host}"
        if host not in self._hosts or request.headers.get("origin", own) != own:
            return "This request is from another site. Open the address that unblink app printed."
        given = request.query_params.get("token", "").encode()
        # The scripts and styles are the same for everyone, and hold no secret.
        if not (
            request.scope["path"].startswith("/static/")
            or secrets.compare_digest(given, self._token)
        ):
            return "The token is missing or old. Open the whole address that unblink app printed."
        return ""
