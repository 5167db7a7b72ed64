"""Lists what may be a board, without opening any port."""

from dataclasses import dataclass

from serial.tools import list_ports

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
    from .ble import scan

    return [Found(f"ble://{name}", f"BLE, {rssi} dBm") for name, rssi in scan(seconds)]
