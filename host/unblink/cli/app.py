"""unblink app: watch, configure and record a headset, or clean a file, in the browser."""

import argparse
import secrets
import socket
import sys
import threading
import webbrowser
from contextlib import suppress
from pathlib import Path

from ..errors import UnblinkError, require
from . import say, show
from .options import add_port, whole


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_port(parser, required=False)
    parser.add_argument(
        "--folder",
        type=Path,
        default=Path(),
        help="for recordings (default: this one)",
    )
    parser.add_argument(
        "--http-port", type=whole(0, 65535), default=0, metavar="N", help="default: any free one"
    )
    parser.add_argument("--no-browser", action="store_true", help="only print the address")


def run(args: argparse.Namespace) -> None:
    uvicorn, *_ = [require(name, "app", "the app") for name in ("uvicorn", "fastapi", "websockets")]
    from ..app.server import create_app
    from ..app.station import Station

    if not args.folder.is_dir():
        raise UnblinkError(f"there is no folder {args.folder}. Create it, or choose another.")
    try:
        listener = socket.create_server(("127.0.0.1", args.http_port))
    except OSError as error:
        raise UnblinkError(f"port {args.http_port} is taken. Leave --http-port out.") from error
    with listener, suppress(KeyboardInterrupt):
        port, token = listener.getsockname()[1], secrets.token_urlsafe(24)
        station, address = Station(args.folder), f"http://127.0.0.1:{port}/?token={token}"
        if args.port:
            station.connect(args.port)
        show(address)
        say("open that address in a browser. Ctrl-C ends the app.")
        if sys.stdout.isatty() and not args.no_browser:
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        app = create_app(station, port, token)
        config = uvicorn.Config(app, log_level="warning", timeout_graceful_shutdown=3)
        uvicorn.Server(config).run([listener])
