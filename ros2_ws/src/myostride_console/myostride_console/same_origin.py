"""Keeps other web sites, which the same browser has open, away from the leg."""

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_HEADERS = {
    # NiceGUI needs inline scripts and Vue's compiler. Nothing may come from, or go to, elsewhere.
    "Content-Security-Policy": (
        "default-src 'self'; script-src 'self' 'unsafe-inline' 'unsafe-eval'; "
        "style-src 'self' 'unsafe-inline'; img-src 'self' data:; "
        "frame-ancestors 'none'; form-action 'self'; base-uri 'none'"
    ),
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class SameOrigin:
    """ASGI middleware that refuses any request or websocket that is not the console's own."""

    def __init__(self, app: ASGIApp, port: int, private: str) -> None:
        """Not even a link from another site leads to a path that begins with `private`."""
        self._app, self._private = app, private
        suffix = "" if port == 80 else f":{port}"
        self._hosts = (f"127.0.0.1{suffix}", f"localhost{suffix}")

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(_HEADERS)
                headers.setdefault("Cache-Control", "no-cache")
            await send(message)

        if scope["type"] == "lifespan" or self._is_own(scope):
            await self._app(scope, receive, send_with_headers)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close", "code": 1008})
        else:
            text = f"The console answers only its own page, http://{self._hosts[0]}/"
            await PlainTextResponse(text, 403)(scope, receive, send)

    def _is_own(self, scope: Scope) -> bool:
        headers = Headers(scope=scope)
        # A site can point its own name at 127.0.0.1, but then that name is in Host.
        if (host := headers.get("host", "").lower()) not in self._hosts:
            return False
        if "origin" in headers or scope.get("method") not in ("GET", "HEAD"):
            return headers.get("origin") == f"http://{host}"
        is_private = scope["path"].startswith(self._private)
        follows_a_link = headers.get("sec-fetch-dest") == "document" and not is_private
        return follows_a_link or headers.get("sec-fetch-site", "none") in ("none", "same-origin")
