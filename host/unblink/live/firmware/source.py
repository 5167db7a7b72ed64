"""The firmware as a source: its streams, their clock, and going on after a reset."""

import json
import random
import secrets
import threading
import time
from contextlib import suppress
from dataclasses import replace
from typing import Any

from unblink_core.acquisition import ACQUISITION
from unblink_core.config import block_size
from unblink_core.wire import INDEX_MASK, index_distance

from ...errors import BoardError, SettingError, UnblinkError
from ..clock import SampleClock, now
from ..source import RESET, SILENCE_S, Packet, Source, notes_on_names
from ..transport import LOOK_EVERY_S
from .reconnecting import ReconnectingSession

_SURE_S = 0.012  # a clock with less leeway needs fewer round trips, each of which costs the board


class _Stream:
    """Gives packets their times as they arrive, so that a slow reader does not blur them."""

    def __init__(self, number: int, request: dict[str, Any], rate: float) -> None:
        self.number, self.request, self.rate = number, request, rate
        self.clock, self.ended = SampleClock(rate), threading.Event()
        self.position = 0  # the next sample due. It does not wrap.
        self.look_ahead: int | None = None  # the method's, in samples; None while it changes
        self.was_reset, self.round_trips = False, 0

    def unwrapped(self, index: int) -> int:
        return self.position + index_distance(index, self.position)

    def ask_every_s(self) -> float:
        """Often at first, when neither offset nor drift is known."""
        if self.round_trips < 60:
            return 0.05 if self.round_trips < 30 else 0.25
        return 1.0 if self.clock.leeway_s < _SURE_S else 0.5

    def timed(self, packet: Packet) -> Packet | None:
        first, count = self.unwrapped(packet.first), len(packet.flags)
        if first < self.position:  # it was sent again
            return None
        if not self.clock.ready() or not (self.round_trips or self.look_ahead is None):
            self.clock.observe(first + count - 1 + (self.look_ahead or 0), now())
        events = packet.events
        if self.was_reset:
            self.was_reset, events = False, ((RESET, self.position - first, 0, None), *events)
        self.position = first + count
        start, rate = self.clock.stamp(first, count)
        return replace(packet, time=start, rate=rate, events=events)


class FirmwareSource(Source):
    def __init__(self, session: ReconnectingSession) -> None:
        self.session = session
        self._stream: _Stream | None = None
        self._number = secrets.randbits(8)
        info = self.info()
        self._boot, self._features = info["status"]["boot"], info.get("features", ())
        session.deliver = self._deliver

    @property
    def corrupt(self) -> int:
        return self.session.corrupt

    def info(self) -> dict[str, Any]:
        info = self.session.command("info")
        settings = info["settings"] = info["settings"] | info.pop("more_settings", {})
        is_inverted = settings["reference"] == "srb2" and settings["input"] == "normal"
        can = ["save", "impedance", "ble", *({"triggers"} & set(info.get("features", ())))]
        notes = notes_on_names(settings["names"], settings["method"])
        known = {"settable": sorted(settings), "can": can, "notes": notes, "other_channels": []}
        return {"polarity": -1 if is_inverted else 1} | known | info

    def configure(self, request: dict[str, Any]) -> None:
        stream = self._stream
        if stream:
            stream.look_ahead = None
        elif "hello" not in self._features and (
            request.get("reset") or any(each.name in request["settings"] for each in ACQUISITION)
        ):
            self.session.command("stop")  # such firmware still serves a client that was killed
        try:
            self.session.command("configure", **request)
        finally:
            if stream and self.reachable():
                self._learn_look_ahead(stream)

    def profile(self) -> dict[str, Any] | None:
        text = ""
        while piece := self.session.command("export", offset=len(text))["text"]:
            text += piece
        return json.loads(text)

    def start(self, output: str, triggers: bool) -> None:
        if triggers and "triggers" not in self._features:
            raise SettingError("this firmware has no trigger inputs. Update it: unblink deploy.")
        self._end_stream()
        self._restore_if_reset(self.session.command("status"))
        self._number = (self._number + 1) % 256
        request = {"stream": self._number, "output": output, "triggers": triggers}
        stream = _Stream(self._number, request, self.info()["settings"]["rate"])
        self._learn_look_ahead(stream)
        self.session.packets.clear()
        self._stream = stream
        self.session.command("start", **request)
        if "clock" in self._features:
            threading.Thread(target=self._keep_time, args=[stream], daemon=True).start()

    def next_packet(self) -> Packet | None:
        stream = self._stream
        packet = self.session.next_packet(SILENCE_S)
        if packet is None and stream and not stream.ended.is_set():
            self._look_into_silence(stream)
        is_ours = packet and stream and packet.stream == stream.number and packet.time is not None
        return packet if is_ours else None

    def stop(self) -> None:
        self._end_stream()
        if self.reachable():  # stopping is not worth waiting for a board that is away
            with suppress(UnblinkError):
                self.session.command("stop")

    def close(self) -> None:
        self._end_stream()
        self.session.close()

    def reachable(self) -> bool:
        return self.session.connected

    def await_reset(self) -> None:
        """Wait for a reset that the board has announced, and set it up again."""
        deadline = now() + self.session.patience_s
        while not self._restore_if_reset(self.session.command("status")) and now() < deadline:
            time.sleep(LOOK_EVERY_S)

    def _end_stream(self) -> None:
        stream, self._stream = self._stream, None
        if stream:
            stream.ended.set()

    def _deliver(self, packet: Packet) -> None:
        stream = self._stream
        if not stream or packet.stream != stream.number:
            self.session.packets.put(packet)  # an injection's
        elif timed := stream.timed(packet):
            self.session.packets.put(timed)

    def _learn_look_ahead(self, stream: _Stream) -> None:
        delay = self.session.command("status").get("delay", 0)
        stream.look_ahead = max(0, round(delay * stream.rate) - block_size(stream.rate))

    def _keep_time(self, stream: _Stream) -> None:
        while not (stream.ended.is_set() or self.session.packets.ending):
            sent = now()
            reply = self.session.try_command("clock") if self.reachable() else {}
            if "sample" in reply:
                index = stream.unwrapped(reply["sample"]) + reply["age"] * 1e-6 * stream.rate
                stream.clock.observe(index, now(), sent)
                stream.round_trips += 1
            # At random, so that some requests find the board idle, and BLE's turn just ahead.
            stream.ended.wait(stream.ask_every_s() * random.uniform(0.5, 1.5))

    def _look_into_silence(self, stream: _Stream) -> None:
        """Raises unless the stream may yet go on."""
        status = self.session.command("status")
        if self._restore_if_reset(status):
            first = round(stream.clock.index_at(now())) if stream.clock.ready() else 0
            stream.clock.restart()
            stream.was_reset, stream.round_trips = True, 0
            first = max(first, stream.position) & INDEX_MASK
            self.session.command("start", first=first, **stream.request)
        elif status["fault"]:
            raise BoardError(status["fault"])
        elif status["stream"] != stream.number and not stream.ended.is_set():
            raise BoardError("another program took the board over. Close it, and stream again.")

    def _restore_if_reset(self, status: dict[str, Any]) -> bool:
        """Also copes with another reset while the board is being set up."""
        was_reset = status["boot"] != self._boot
        while status["boot"] != self._boot:
            self._boot = status["boot"]
            self.session.greet()
            self.set_up_again()
            status = self.session.command("status")
        return was_reset
