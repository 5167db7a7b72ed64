"""The routes for recordings on disk."""

from typing import Annotated, Any

from fastapi import Body, FastAPI, Query, Request
from fastapi.responses import HTMLResponse, JSONResponse
from pydantic import BaseModel, Field
from starlette.requests import ClientDisconnect

from ..errors import RecordingError
from .station import Station

# The report has its styles and pictures inline, and may do nothing else.
_REPORT_POLICY = (
    "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'; sandbox"
)
_Seconds = Annotated[float, Query(ge=0, le=1e9)]


class _Reading(BaseModel):
    """What a file may not say, as `open_recording` takes it."""

    rate: Annotated[float, Field(gt=0, allow_inf_nan=False)] | None = None
    units: str | None = None
    channels: list[str] | None = None
    kinds: dict[str, str] | None = None
    stream: str | None = None
    board: str | None = None
    encoding: str | None = None


def add_file_routes(app: FastAPI, station: Station) -> None:
    app.get("/api/files")(station.folder.listing)

    @app.put("/api/files")
    async def upload(name: str, request: Request) -> dict[str, str]:
        try:
            return {"name": (await station.folder.receive(name, request.stream())).name}
        except ClientDisconnect:
            raise RecordingError("the copy was cut short. Drop the file again.") from None

    @app.post("/api/file")
    def open_file(name: Annotated[str, Body()], reading: _Reading) -> dict[str, Any]:
        station.open_file(name, **reading.model_dump())
        return station.state()

    @app.delete("/api/file")
    def close_file() -> dict[str, Any]:
        station.close_file()
        return station.state()

    @app.post("/api/file/settings")
    def settings(changes: dict[str, Any]) -> dict[str, Any]:
        station.review.configure(changes)
        return station.state()

    @app.post("/api/file/scores")
    def score() -> dict[str, Any]:
        station.review.score()
        return station.state()

    @app.post("/api/file/saved")
    def save(name: Annotated[str, Body(embed=True)]) -> dict[str, Any]:
        station.review.save(name)
        return station.state()

    @app.get("/api/file/frame")
    def frame(
        start: _Seconds,
        seconds: Annotated[float, Query(gt=0, le=60)],
        kinds: str,
        first: Annotated[int, Query(ge=0)],
        count: Annotated[int, Query(ge=1, le=32)],
        columns: Annotated[int, Query(ge=1, le=10_000)],
    ) -> JSONResponse:
        rows, rendition = slice(first, first + count), station.review.rendition
        return JSONResponse(rendition.frame(start, seconds, kinds.split(","), rows, columns))

    @app.get("/api/file/events")
    def events() -> JSONResponse:
        return JSONResponse(sorted(station.review.rendition.marks))

    @app.get("/api/file/report")
    def report() -> HTMLResponse:
        if not (page := station.review.report):
            raise RecordingError("there is no report yet. Score the methods first.")
        return HTMLResponse(page, headers={"content-security-policy": _REPORT_POLICY})
