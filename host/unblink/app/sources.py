"""The sources that the page offers, and what each needs to know."""

from contextlib import suppress
from typing import Any
from urllib.parse import quote, urlencode

from ..errors import BoardError, UnblinkError
from ..live.discovery import brainflow_boards
from ..live.ports import split_port
from .folder import Folder

_EXAMPLES = {"serial_port": "/dev/ttyUSB0 or COM3", "file": "a file in the app's folder"}


def _parameter(name: str, title: str, required: bool = True, **more: Any) -> dict[str, Any]:
    """One without a name is the rest of the address; the others make its query."""
    return {"name": name, "title": title, "required": required, "example": ""} | more


def offered(folder: Folder) -> list[dict[str, Any]]:
    file = _parameter("", "File", choices=[each["name"] for each in folder.listing()["files"]])
    stream = _parameter("", "Name", False, example="the only EEG stream")
    rate, units, kinds = (
        _parameter(name, name, False, example=f"optional, such as {example}")
        for name, example in (("rate", "250"), ("units", "V"), ("kinds", "A=eye,B=other"))
    )
    general = [
        ("Serial port, or any address", "", _parameter("", "Port", example="/dev/ttyACM0 or COM3")),
        ("unblink board on Bluetooth", "ble://", _parameter("", "Name")),
        ("LSL stream", "lsl://", stream, units, kinds),
        ("Replay a recording", "file://", file, rate, units, kinds),
    ]
    sources = [
        {"group": "General", "title": title, "prefix": prefix, "parameters": parameters}
        for title, prefix, *parameters in general
    ]
    group = "BrainFlow"
    with suppress(UnblinkError):
        return sources + [
            {
                "group": group,
                "title": f"{board.name} ({board.description})",
                "prefix": f"brainflow://{board.name}",
                "parameters": [
                    _parameter(
                        name,
                        name.replace("_", " "),
                        name in board.required,
                        example=_EXAMPLES.get(name, "") if name in board.required else "optional",
                    )
                    for name in (*board.required, *board.optional)
                ],
            }
            for board in brainflow_boards()
        ]
    # Connecting then says what to install.
    any_board = {"title": "A BrainFlow headset", "parameters": [_parameter("", "Name")]}
    return [*sources, {"group": group, "prefix": "brainflow://"} | any_board]


def confined(port: str, folder: Folder) -> str:
    """`port`, with each file that it names found in the app's folder."""
    address = split_port(port)
    if port.lower().startswith("spy://") and "file=" in port:
        raise BoardError("the app cannot log a port to a file. Use unblink stream for that.")
    if not (found := {name: str(folder.existing(name)) for name in address.files()}):
        return port
    query = {key: found.get(value, value) for key, value in address.query.items()}
    name = found[address.name] if address.scheme == "file" else address.name
    return f"{address.scheme}://{name}" + f"?{urlencode(query, quote_via=quote)}" * bool(query)
