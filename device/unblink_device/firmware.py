"""One turn of the firmware's loop: clean a block, and serve each link in its protocol."""

from . import requests
from .device import Device
from .links import Link

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from .cyton import Cyton

_CYTON_GREETINGS = (b"v", b"b", b"d", b"?")
_ALONE_MS = 20


class Firmware:
    """`on_contact` is called whenever a host is about to be served."""

    def __init__(self, device: Device, on_contact: "Callable[[], None]") -> None:
        self._device, self._engine, self._serial = device, device.engine, device.serial
        self._on_contact = on_contact
        self._cyton: Cyton | None = None

    def poll(self) -> bool:
        """Do what is due, without waiting. Returns whether there may be more to do at once."""
        worked = self._engine.poll()
        self._serve(self._serial)
        if self._device.ble:
            self._serve(self._device.links[1])
        if self._serial.typed:
            self._read_typed()
        return worked

    def _serve(self, link: Link) -> None:
        for frame in link.receive():
            self._answer(link, frame)
        link.transmit()

    def _answer(self, link: Link, frame: tuple) -> None:
        self._on_contact()
        if self._cyton and link is self._serial:
            if self._engine.sink is self._cyton:
                self._device.end_stream()
            self._cyton = None
        requests.answer(self._device, link, *frame)

    def _read_typed(self) -> None:
        serial = self._serial
        if not self._cyton:
            # Only a greeting on its own opens the Cyton protocol: noise must not end a stream.
            if serial.typed in _CYTON_GREETINGS and serial.quiet_ms() < _ALONE_MS:
                return
            if serial.typed in _CYTON_GREETINGS and serial.typing:
                from .cyton import Cyton

                self._on_contact()
                serial.forget_host()
                self._device.make_way(serial)
                self._cyton = Cyton(self._device)
        text, serial.typed = serial.typed, b""
        if self._cyton:
            self._cyton.feed(text.decode())
