"""Lists what may be a source, without opening any port."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from serial.tools import list_ports

if TYPE_CHECKING:
    from .brainflow.catalogue import BrainFlowBoard

_USB_VENDORS = {
    0x303A: "an ESP32, such as Cerelog V2 or Meower",
    0x1A86: "a CH340, such as Cerelog V1",
    0x2E8A: "a Raspberry Pi Pico",
    0x0403: "an FTDI adapter, such as a Cyton's dongle",
}


@dataclass(frozen=True)
class Found:
    port: str
    description: str


def serial_ports() -> list[Found]:
    """USB serial ports. Built-in UARTs are left out: computers list dozens that lead nowhere."""
    found = []
    for port in sorted(list_ports.comports()):
        if port.vid is not None:
            hint = _USB_VENDORS.get(port.vid)
            found.append(Found(port.device, port.description + (f" ({hint})" if hint else "")))
    return found


def ble_boards(seconds: float) -> list[Found]:
    from .firmware.ble import scan

    return [Found(f"ble://{name}", f"BLE, {rssi} dBm") for name, rssi in scan(seconds)]


def lsl_streams(seconds: float) -> list[Found]:
    """Streams of samples, but for those that unblink publishes."""
    return lsl_streams_and_markers(seconds)[0]


def lsl_streams_and_markers(seconds: float) -> tuple[list[Found], list[Found]]:
    from .lsl.network import OURS, has_samples, is_markers, port_of, visible

    streams = [each for each in visible(seconds) if not each.source_id().startswith(OURS)]
    markers = [each for each in streams if is_markers(each)]
    samples = [each for each in streams if has_samples(each) and not is_markers(each)]
    shape = "LSL {0}, {1} at {2:g} Hz, from {3}".format
    return [
        Found(
            port_of(each, samples),
            shape(each.type(), each.channel_count(), each.nominal_srate(), each.hostname()),
        )
        for each in samples
    ], [
        Found(port_of(each, markers), f"LSL markers, for --markers, from {each.hostname()}")
        for each in markers
    ]


def brainflow_boards() -> "list[BrainFlowBoard]":
    """What BrainFlow can drive, whether or not it is there."""
    from .brainflow.catalogue import boards

    return boards()
