"""The firmware's parts, and one turn of its loop."""

import os
from binascii import hexlify

from unblink_core.errors import UnblinkError

from . import commands, store
from .ads1299 import AdcError
from .chain import Sink
from .engine import Engine
from .heap import Packing
from .links import Link
from .links.serial import SerialLink
from .stream import Stream

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .injection import Injection
    from .links.cyton import Cyton

_CYTON_GREETINGS = (b"v", b"b", b"d", b"?")
_ALONE_MS = 20


class Firmware:
    """One stream at a time: a new one, from any link, ends the last."""

    def __init__(self, engine: Engine, serial: SerialLink, serial_number: str) -> None:
        self.engine, self.serial, self.serial_number = engine, serial, serial_number
        self.boot = hexlify(os.urandom(4)).decode()  # lets a host tell that the board was reset
        self.links: list[Link] = [serial]
        self.stream: Stream | None = None
        self.injection: Injection | None = None
        self.cyton: Cyton | None = None
        self.ble: dict | None = None
        self.warning = ""
        self._restore()

    def poll(self) -> bool:
        """Do what is due, without waiting. Returns whether there may be more to do at once."""
        worked = self.engine.poll()
        for link in self.links:
            for kind, payload in link.receive():
                if self.cyton and link is self.serial:
                    self.end_stream()
                    self.cyton = None
                commands.answer(self, link, kind, payload)
            link.transmit()
        if self.serial.typed:
            self._read_typed()
        return worked or self.serial.busy()

    def begin_stream(self, stream: Stream) -> None:
        self.stream = self.engine.sink = stream
        stream.link.paused = False

    def end_stream(self, resume: bool = True) -> None:
        """End whatever is flowing. With `resume`, go back to cleaning under the settings."""
        engine = self.engine
        if self.cyton and self.cyton.release():
            engine.stop()
        self.stream = self.injection = None
        engine.sink = Sink()
        for link in self.links:
            link.outbox.clear()
        if resume and engine.chain is None and not engine.fault:
            engine.start()

    def set_ble(self, ble: "dict | None") -> None:
        """Turn the radio on with a name and key, or off."""
        if self.ble:
            self.end_stream()
            self.links.pop().close()  # type: ignore[attr-defined]
            self.ble = None
        if ble:
            try:
                from .links.ble import BleLink

                self.links.append(BleLink(ble["name"], ble["key"]))
            except (ImportError, OSError):
                raise UnblinkError("this MicroPython has no working BLE. Flash a build that has.")
            self.ble = ble

    def _restore(self) -> None:
        """Take up what was saved. What cannot be used stays in flash, and `warning` says why."""
        engine = self.engine
        try:
            with Packing():
                saved = store.load()
            profile = saved.get("profile")
            try:
                self.set_ble(saved.get("ble"))
            except UnblinkError as error:
                self.warning = str(error)
            engine.apply(
                engine.checked(engine.settings, saved.get("settings", {}), profile), profile
            )
        except AdcError:
            pass  # engine.fault tells
        except (UnblinkError, MemoryError) as error:
            self.warning = "the saved settings are not in use: %s" % error
            self.end_stream()

    def _read_typed(self) -> None:
        serial = self.serial
        if not self.cyton:
            # Only a greeting on its own opens the Cyton protocol: noise must not end a stream.
            if serial.typed in _CYTON_GREETINGS and serial.quiet_ms() < _ALONE_MS:
                return
            if serial.typed in _CYTON_GREETINGS and serial.typing:
                from .links.cyton import Cyton

                self.cyton = Cyton(self)
        text, serial.typed = serial.typed, b""
        if self.cyton:
            self.cyton.feed(text.decode())
