"""A wearer's reports and exports. Each is made when it is asked for: no path names a file."""

import asyncio
import shutil
import tempfile
from datetime import date
from pathlib import Path

from fastapi import APIRouter
from starlette.background import BackgroundTask
from starlette.responses import FileResponse, PlainTextResponse, Response

from myostride.errors import InputError, MyostrideError
from myostride_console.jobs import Job
from myostride_console.session import Session

PRIVATE = "/wearers/"
"""What is served below this is for the console's own page alone."""

_AT_ONCE = 2


def visit_url(code: str, day: date, file: str) -> str:
    return f"{PRIVATE}{code}/visits/{day}/{file}"


def bag_url(code: str, bag: str) -> str:
    return f"{PRIVATE}{code}/bags/{bag}/report.html"


def wearer_routes(session: Session) -> APIRouter:
    router, turns = APIRouter(prefix=PRIVATE.rstrip("/")), asyncio.Semaphore(_AT_ONCE)

    async def made(task: str, code: str, name: str, days: list[str], bag: str = "") -> Response:
        try:
            chart = session.chart_of(code)
            known = set(map(str, chart.folder.days()))
            if not known.issuperset(days):
                raise InputError(f"{code} has no such visit")
            arguments = [chart.folder.bag(bag).name] if bag else days
        except InputError as error:
            return PlainTextResponse(str(error), 404)
        scratch = Path(tempfile.mkdtemp(prefix="myostride-"))
        tidy = BackgroundTask(shutil.rmtree, scratch)
        async with turns:
            job = Job(task, chart, [str(scratch / "made"), *arguments])
            # Not in a thread of the loop's pool, which the stop button needs.
            while job.is_running:
                await asyncio.sleep(0.05)
        try:
            job.wait()
        except MyostrideError as error:
            return PlainTextResponse(str(error), 500, background=tidy)
        headers = {"Cache-Control": "no-store"}
        return FileResponse(scratch / "made", filename=name, headers=headers, background=tidy)

    @router.get("/{code}/visits/{day}/report.html")
    async def visit_report(code: str, day: str, against: str = "") -> Response:
        days = [day, against] if against else [day]
        return await made("visit_report", code, f"{code}_{day}.html", days)

    @router.get("/{code}/visits/{day}/export.zip")
    async def export(code: str, day: str) -> Response:
        return await made("export", code, f"{code}_{day}.zip", [day])

    @router.get("/{code}/bags/{bag}/report.html")
    async def bag_report(code: str, bag: str) -> Response:
        return await made("bag_report", code, f"{code}_{bag}.html", [], bag)

    return router
