"""The app's routes. They serve its own page, and are not a public interface."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

from fastapi import Body, FastAPI, Request, WebSocket, WebSocketDisconnect
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, JSONResponse
from fastapi.staticfiles import StaticFiles

from unblink_core.acquisition import ACQUISITION, ALL_SETTINGS
from unblink_core.settings import CLEANING, updated

from ..errors import SettingError, UnblinkError
from ..live.discovery import ble_boards, lsl_streams, serial_ports
from ..profiles import parse_profile
from . import sources
from .file_routes import add_file_routes
from .guard import Guard
from .station import Station

_STATIC = Path(__file__).parent / "static"
_TICK_S = 0.03
_Text = Annotated[str, Body(embed=True)]
_Switch = Annotated[bool, Body(embed=True)]
_MaybeText = Annotated[str | None, Body(embed=True)]


def create_app(station: Station, port: int, token: str) -> FastAPI:
    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        yield
        await asyncio.to_thread(station.disconnect)
        await asyncio.to_thread(station.close_file)

    app = FastAPI(lifespan=lifespan, openapi_url=None)
    app.add_middleware(Guard, port=port, token=token)
    app.mount("/static", StaticFiles(directory=_STATIC))
    app.get("/")(lambda: FileResponse(_STATIC / "index.html"))

    @app.exception_handler(UnblinkError)
    def refuse(_: Request, error: Exception) -> JSONResponse:
        return JSONResponse({"error": str(error)}, 409)

    @app.exception_handler(RequestValidationError)
    def reject(_: Request, error: Exception) -> JSONResponse:
        return JSONResponse({"error": "the request makes no sense. Reload the page."}, 400)

    @app.websocket("/live")
    async def live(socket: WebSocket) -> None:
        await socket.accept()
        with station.listening() as messages, suppress(WebSocketDisconnect):
            await _feed(socket, station, messages)

    _add_queries(app, station)
    _add_actions(app, station)
    add_file_routes(app, station)
    return app


async def _feed(socket: WebSocket, station: Station, messages: Any) -> None:
    closed, told = asyncio.ensure_future(socket.receive()), None
    try:
        while not closed.done():
            state = station.state()
            if state | {"serial": 0} != told:
                told = state | {"serial": 0}
                await socket.send_json({"type": "state"} | state)
            for _ in range(len(messages)):  # only these, or a slow page would never get a state
                await asyncio.sleep(0)  # so that a closed page is noticed
                if not closed.done():
                    await socket.send_json(messages.popleft())
            await asyncio.sleep(_TICK_S)
    finally:
        closed.cancel()


def _add_queries(app: FastAPI, station: Station) -> None:
    @app.get("/api/schema")
    def schema() -> dict[str, Any]:
        tables = {"cleaning": CLEANING, "acquisition": ACQUISITION}
        return {name: [vars(setting) for setting in table] for name, table in tables.items()}

    @app.get("/api/ports")
    def ports(ble: bool = False, lsl: bool = False) -> list[dict[str, str]]:
        found = serial_ports() + (ble_boards(4) if ble else []) + (lsl_streams(2) if lsl else [])
        return [asdict(each) for each in found]

    @app.get("/api/sources")
    def offered() -> list[dict[str, Any]]:
        return sources.offered(station.folder)

    @app.get("/api/profile")
    def export() -> dict[str, Any]:
        with station.lock:
            if profile := station.board.profile():
                return profile
        raise SettingError("the board has no profile. Calibrate, train or import one first.")


def _add_actions(app: FastAPI, station: Station) -> None:
    def act(action: Callable[[], None]) -> dict[str, Any]:
        with station.lock:
            action()
            return station.state()

    @app.post("/api/connection")
    def connection(port: _MaybeText = None) -> dict[str, Any]:
        if port:
            station.connect(sources.confined(port, station.folder))
        else:
            station.disconnect()
        return station.state()

    @app.post("/api/settings")
    def settings(changes: dict[str, Any]) -> dict[str, Any]:
        updated({}, changes, ALL_SETTINGS)  # so that no name can pass for an argument
        return act(lambda: station.configure(**changes))

    @app.post("/api/profile")
    def load(text: _Text) -> dict[str, Any]:
        return act(lambda: station.install(parse_profile(text)))

    @app.delete("/api/profile")
    def unload() -> dict[str, Any]:
        def remove() -> None:
            needed = station.board.settings["method"] in ("kalman", "template")
            station.install(None, **({"method": "auto"} if needed else {}))

        return act(remove)

    @app.post("/api/profile/undo")
    def undo() -> dict[str, Any]:
        return act(station.undo_install)

    @app.post("/api/impedances")
    def impedances() -> dict[str, Any]:
        return act(station.measure_impedances)

    @app.post("/api/guide")
    def guide(kind: _MaybeText = None, ask_first: _Switch = False) -> dict[str, Any]:
        return act(lambda: station.begin_guide(kind, ask_first) if kind else station.end_guide())

    @app.post("/api/guide/install")
    def install() -> dict[str, Any]:
        return act(station.install_fit)

    @app.post("/api/marker")
    def marker(label: _Text) -> dict[str, Any]:
        station.board.mark(label)  # out of turn: a marker must not wait
        return station.state()

    @app.post("/api/recording")
    def recording(name: _MaybeText = None, raw: _Switch = False) -> dict[str, Any]:
        if name is None:
            return act(station.outputs.stop_recording)
        return act(lambda: station.record(name, raw))

    @app.post("/api/lsl")
    def lsl(on: _Switch) -> dict[str, Any]:
        return act(lambda: station.outputs.publish(station.board if on else None))
