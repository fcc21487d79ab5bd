"""The web server."""

import asyncio
import os
import socket
import threading
import time
import webbrowser
from contextlib import suppress
from functools import partial
from pathlib import Path

import uvicorn
from fastapi import FastAPI, WebSocket, WebSocketDisconnect
from fastapi.responses import JSONResponse
from fastapi.staticfiles import StaticFiles
from nicegui import json, ui

from myostride.cli.common import tell
from myostride.errors import MyostrideError
from myostride_console.clearing import Clearing
from myostride_console.frames import Frames
from myostride_console.pages.shell import shell
from myostride_console.routes import PRIVATE, wearer_routes
from myostride_console.same_origin import SameOrigin
from myostride_console.session import Session
from myostride_ros.host import StopSignals

_STATIC = Path(__file__).with_name("static")
_FRAME_S = 0.05


def serve_pages(session: Session, listener: socket.socket, stop: StopSignals, browse: bool) -> str:
    """Serve until a signal comes. Returns the address that the console had."""
    port = listener.getsockname()[1]
    config = uvicorn.Config(
        SameOrigin(_application(session), port, PRIVATE),
        loop="asyncio",
        log_level="warning",
        proxy_headers=False,
        ws_per_message_deflate=False,
        timeout_graceful_shutdown=2,
    )
    url = f"http://127.0.0.1:{port}/"
    asyncio.run(_run(uvicorn.Server(config), listener, session, stop, url, browse))
    return url


async def _run(
    server: uvicorn.Server,
    listener: socket.socket,
    session: Session,
    stop: StopSignals,
    url: str,
    browse: bool,
) -> None:
    serving = asyncio.create_task(server.serve([listener]))
    announced, failure = False, ""
    while not serving.done():
        await asyncio.wait([serving], timeout=0.1)
        starting = session.child and not session.link.run
        if session.child and starting and not announced:
            failure = session.child.ending
        server.should_exit |= stop.received or bool(failure)
        if server.started and not (announced or starting):
            announced = True
            tell(f"The console is at {url} (Ctrl-C ends it)")
            # Without a desktop, a text browser would take over the terminal.
            if browse and os.environ.keys() & {"DISPLAY", "WAYLAND_DISPLAY", "BROWSER"}:
                threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()
    await serving
    if failure:
        raise MyostrideError(f"the graph did not start: {failure}")


def _application(session: Session) -> FastAPI:
    app = FastAPI(openapi_url=None)

    @app.post("/stop")
    async def stop() -> JSONResponse:
        """A plain request, which needs nothing else on the page to be working."""
        try:
            return JSONResponse({"text": await asyncio.to_thread(session.stop)})
        except MyostrideError as error:
            return JSONResponse({"text": str(error)}, 503)

    @app.websocket("/feed")
    async def feed(page: WebSocket) -> None:
        """A frame for each request, so that a slow page skips news and never queues it."""
        await page.accept()
        frames, key = Frames(session), object()
        try:
            with suppress(WebSocketDisconnect):
                while (await page.receive())["type"] == "websocket.receive":
                    session.watchers[key] = time.monotonic()
                    await page.send_text(json.dumps(frames.next()))
                    await asyncio.sleep(_FRAME_S)
        finally:
            session.watchers.pop(key, None)

    app.include_router(wearer_routes(session))
    app.mount("/static", StaticFiles(directory=_STATIC))
    ui.run_with(
        app,
        root=partial(shell, session, Clearing(session)),
        title="myostride",
        favicon=_STATIC / "icon.svg",
        language="en-US",
        tailwind=False,
        binding_refresh_interval=None,
        reconnect_timeout=15.0,
        gzip_middleware_factory=None,
        show_welcome_message=False,
    )
    return app
