"""The board as hosts see it: its links, the one stream, and who holds them."""

import os
from binascii import hexlify
from time import ticks_add, ticks_diff, ticks_ms  # type: ignore[attr-defined]

from unblink_core.errors import UnblinkError

from . import store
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
    from .radio import Radio

_RESTART_MS = 1_000  # time for a reply to get out


def _reason(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "there is too little memory. Choose a lighter method, or switch BLE off."
    return str(error)


class Device:
    """One stream at a time: a new one, from any link, ends the last.

    The holder is the client that last began a stream or made temporary settings. `kept` is the
    (settings, profile) to go back to when it lets go, or is found dead.
    """

    def __init__(
        self, engine: Engine, serial: SerialLink, radio: "Radio | None", serial_number: str
    ) -> None:
        self.engine, self.serial, self.serial_number = engine, serial, serial_number
        self.boot = hexlify(os.urandom(4)).decode()  # lets a host tell that the board was reset
        self.links: list[Link] = [serial]
        self.stream: Stream | None = None
        self.injection: Injection | None = None
        self.ble: dict | None = None
        self.warning = ""
        self.restart_ms: int | None = None
        self.kept: tuple | None = None
        self._radio = radio
        self._holder: tuple = (None, None, 0)  # link, client, lease in ms
        self._heard_ms = 0

    def begin_stream(self, stream: Stream, first: int) -> None:
        self.end_stream(resume=False)
        self.engine.stop()
        self.engine.set_sink(stream)
        try:
            self.engine.start(first)
        except (AdcError, MemoryError):
            self.end_stream()
            raise
        self.stream, stream.link.paused = stream, False
        self.hold(stream.link)

    def end_stream(self, resume: bool = True) -> None:
        """End whatever is flowing. With `resume`, go back to cleaning under the settings."""
        engine = self.engine
        engine.sink.end()
        self.stream = self.injection = None
        engine.set_sink(Sink())
        for link in self.links:
            link.outbox.clear()
        if resume and engine.chain is None and not engine.fault:
            try:
                engine.start()
            except AdcError:
                pass  # engine.fault tells

    def hold(self, link: Link) -> None:
        self._holder, self._heard_ms = (link, link.client, link.lease_ms), ticks_ms()

    def is_held_by(self, link: Link) -> bool:
        return self._holder[0] is link and self._holder[1] == link.client

    def hear(self, link: Link) -> None:
        if self.is_held_by(link):
            self._heard_ms = ticks_ms()

    def make_way(self, link: Link) -> None:
        """Free the board for this link's client, if its holder must be dead."""
        held, _, lease_ms = self._holder
        if held is None or self.is_held_by(link):
            return
        # A link has one client at a time. The ticks wrap, hence the abs.
        if held is link or 0 < lease_ms < abs(ticks_diff(ticks_ms(), self._heard_ms)):
            self.release()

    def release(self) -> None:
        kept, self.kept, self._holder = self.kept, None, (None, None, 0)
        self.end_stream(resume=not kept)
        if kept:
            try:
                self.engine.apply(kept[0], kept[1], timed=False)
            except AdcError:
                pass  # the settings are back, and engine.fault tells

    def set_ble(self, ble: "dict | None") -> bool:
        """Turn the radio on with a name and key, or off. False if that must wait for a restart."""
        if self.ble:
            self.end_stream()
            if ble:
                self.links[1].rename(ble["name"], ble["key"])  # type: ignore[attr-defined]
                self.ble = ble
                return True
            del self.links[1]
        if not ble:
            if self._radio:
                self._radio.close()
            self.ble = self._radio = None
            return True
        try:
            from .links.ble import BleLink
            from .radio import Radio, has_room

            if not (self._radio or has_room()):
                return False
            self._radio = self._radio or Radio()
            self.links.append(BleLink(self._radio, ble["name"], ble["key"]))
        except (ImportError, OSError):
            raise UnblinkError("this MicroPython has no working BLE. Flash a build that has.")
        self.ble = ble
        return True

    def restart_soon(self) -> None:
        self.restart_ms = ticks_add(ticks_ms(), _RESTART_MS)

    def save(self) -> None:
        # A radio that could not be started this time keeps its name and key.
        ble = self.ble or (store.load().get("ble") if store.peek()[1] else None)
        store.save({"settings": self.engine.settings, "profile": self.engine.profile, "ble": ble})
        self.warning, self.kept = "", None

    def restore(self, refusal: str) -> None:
        """Take up what was saved. What cannot be used stays in flash, and `warning` says why."""
        engine, self.warning = self.engine, refusal
        engine.settings["method"] = "none"  # what is left if even the default cannot be run
        failure = refusal or self._try_saved()
        if failure:
            self.warning = refusal or "the saved settings are not in use: %s" % failure
            failure = self._try({})
        if failure:
            self.warning = "the board is not cleaning, as method auto cannot run: %s" % failure

    def _try_saved(self) -> str:
        try:
            with Packing():
                saved = store.load()
        except (UnblinkError, MemoryError) as error:
            return _reason(error)
        self._restore_ble(saved.get("ble"))
        return self._try(saved)

    def _try(self, saved: dict) -> str:
        """Returns why those settings cannot be run, if they cannot."""
        engine, profile = self.engine, saved.get("profile")
        try:
            settings = engine.checked(engine.defaults(), saved.get("settings", {}), profile)
            engine.apply(settings, profile)
        except AdcError:
            pass  # engine.fault tells
        except (UnblinkError, MemoryError) as error:
            return _reason(error)
        return ""

    def _restore_ble(self, ble: "dict | None") -> None:
        try:
            with Packing():
                if not ble or self.set_ble(ble):
                    return
        except UnblinkError as error:
            self.warning = str(error)
            return
        except MemoryError:
            pass
        self.warning = "there is too little memory for BLE. Use a smaller profile, or USB."
