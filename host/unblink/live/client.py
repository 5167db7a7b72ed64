"""The one class through which programs use a board."""

import json
import math
import secrets
import time
import warnings
from collections.abc import Generator
from contextlib import ExitStack, suppress
from types import EllipsisType
from typing import Any, Self

import numpy as np

from unblink_core.acquisition import ALL_SETTINGS
from unblink_core.settings import defaults, updated
from unblink_core.wire import INDEX_MASK

from ..blocks import Block, Flag
from ..cleaner import plain_settings
from ..errors import BoardError, SettingError, UnblinkError
from ..profiles import Profile, ProfileSource, for_channels, load_profile
from .impedance import impedance_ohms
from .keys import new_key
from .probe import identify
from .sequencer import Sequencer
from .session import Session
from .transport import SerialTransport

_SILENCE_S = 1.0
_OUTPUTS = ("cleaned", "raw", "both")


def _connect(port: str, cleanup: ExitStack) -> Session:
    if port.startswith("ble://"):
        from .wireless import WirelessSession

        return WirelessSession(port.removeprefix("ble://"))
    if port == "virtual":
        from ..virtual.board import VirtualBoard

        virtual = cleanup.enter_context(VirtualBoard())
        if virtual.fallback:
            warnings.warn(virtual.fallback, stacklevel=3)
        port = virtual.port
    transport = SerialTransport(port)
    cleanup.callback(transport.close)
    return identify(transport)


class Board:
    """A board with unblink's firmware, or a stock OpenBCI Cyton. Get one from `Board.open`.

    Another thread may configure or query it while it streams.
    """

    def __init__(self, session: Session, cleanup: ExitStack) -> None:
        self._session, self._cleanup = session, cleanup
        self._info = session.command("info")
        self._stream: int | None = None
        self._last_stream = secrets.randbits(8)
        self._unsaved_profile: dict[str, Any] = {}

    @classmethod
    def open(cls, port: str) -> Self:
        """Connect to a serial port, to "ble://NAME", or to a new "virtual" board."""
        with ExitStack() as cleanup:
            session = _connect(str(port), cleanup)
            cleanup.callback(session.close)
            board = cls(session, cleanup)
            board._cleanup = cleanup.pop_all()
        return board

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        self.close()

    def close(self) -> None:
        """Stop any stream and let go of the port. The board goes on cleaning."""
        self._stop(self._stream)
        self._cleanup.close()

    @property
    def settings(self) -> dict[str, Any]:
        """A copy of every setting in force."""
        return json.loads(json.dumps(self._info["settings"]))

    @property
    def rate(self) -> float:
        return float(self._info["settings"]["rate"])

    @property
    def names(self) -> list[str]:
        return list(self._info["settings"]["names"])

    @property
    def corrupt_frames(self) -> int:
        """How many damaged frames have been discarded. Their samples count as lost."""
        return self._session.corrupt

    def info(self) -> dict[str, Any]:
        """Ask for the board's identity, settings and status, as docs/protocol.md lists them."""
        info = self._session.command("info")
        if self._stream is None:  # during a stream, a reset must not make us forget the settings
            self._info = info
        return info

    def configure(
        self,
        *,
        profile: ProfileSource | EllipsisType | None = ...,
        save: bool = False,
        reset: bool = False,
        **settings: Any,
    ) -> None:
        """Change the settings given, all or none. Cleaning settings may change during a stream.

        Args:
            profile: a file from `unblink calibrate` or `train`, its parsed JSON, or None for none.
            save: also keep the settings and profile in flash, for the next power-on.
            reset: start from the defaults, with no profile.
        """
        changes = plain_settings(settings, settings.get("names", self.names))
        updated(defaults(ALL_SETTINGS), changes, ALL_SETTINGS)  # so that they can be sent as JSON
        given: dict[str, Any] = {} if profile is ... else {"profile": None}
        if profile is not ... and profile is not None:
            given["profile"] = for_channels(load_profile(profile), changes.get("names", self.names))
        self._session.command(
            "configure", settings=changes, save=bool(save), reset=bool(reset), **given
        )
        self._unsaved_profile = given or ({"profile": None} if reset else self._unsaved_profile)
        self._info = self._session.command("info")

    def profile(self) -> Profile | None:
        """The profile that the board is using."""
        text = ""
        while piece := self._session.command("export", offset=len(text))["text"]:
            text += piece
        return json.loads(text)

    def enable_ble(self, name: str) -> None:
        """Over USB: switch BLE on for good, with a new key that only this computer gets."""
        with new_key(name) as key:
            self._session.command("ble", enable=True, name=name, key=key)

    def disable_ble(self) -> None:
        """Over USB: switch BLE off, and erase the board's key."""
        self._session.command("ble", enable=False)

    def impedances(self) -> dict[str, float]:
        """Each electrode's impedance in ohms, ±20%; infinite if it is off. Takes two seconds."""
        before = {name: self.settings[name] for name in ("lead_off", "input")}
        self.configure(lead_off="impedance", input="normal")
        try:
            blocks = list(self.stream(2, output="raw"))
        finally:
            self.configure(**before)
        raw = np.zeros((blocks[-1].first_sample + len(blocks[-1].uv), len(self.names)))
        for block in blocks:  # lost samples must not shift the carrier's phase
            raw[block.first_sample :] = block.uv[-1:] if len(block.uv) else 0
            raw[block.first_sample :][: len(block.uv)] = block.uv
        carrier = min(self._info["rates"]) / 8 / self.rate
        ohms = impedance_ohms(raw, carrier, self._info["series_ohms"])
        off = np.concatenate([block.flags for block in blocks]) & (Flag.RAILED | Flag.FLAT)
        return dict(
            zip(self.names, np.where(off.any(axis=0), math.inf, ohms).tolist(), strict=True)
        )

    def stream(
        self, seconds: float | None = None, *, output: str = "cleaned"
    ) -> Generator[Block, None, None]:
        """Yield blocks from sample 0, until `seconds` of samples have passed or the loop is left.

        `output` is "cleaned", "raw" or "both". A board that is reset is set up again; the stream
        goes on after a "reset" event and a gap whose length comes from this computer's clock.
        """
        if output not in _OUTPUTS:
            raise SettingError(f"output cannot be {output!r}. Use cleaned, raw or both.")
        if seconds is not None and not 0 < seconds < math.inf:
            raise SettingError(f"seconds cannot be {seconds}. Use a positive number, or None.")
        end = None if seconds is None else max(1, round(seconds * self.rate))
        return self._blocks(Sequencer(self.rate, end), output)

    def _blocks(self, sequencer: Sequencer, output: str) -> Generator[Block, None, None]:
        session = self._session
        number = self._stream = self._last_stream = (self._last_stream + 1) % 256
        session.discard_packets()
        try:
            self._restore_if_reset(session.command("status"))
            session.command("start", stream=number, output=output)
            started = time.monotonic()
            while self._stream == number and not sequencer.finished():
                packet = session.next_packet(_SILENCE_S)
                if packet is None:
                    if self._stream == number and self._was_reset(number):
                        first = round((time.monotonic() - started) * self.rate)
                        first = max(first, sequencer.position) & INDEX_MASK
                        session.command("start", stream=number, output=output, first=first)
                        sequencer.note("reset")
                elif packet.stream == number and (block := sequencer.place(packet)):
                    # The earliest that sample 0 can have been, following the board's own clock.
                    started = min(started + 1e-3, time.monotonic() - sequencer.position / self.rate)
                    yield block
        finally:
            self._stop(number)

    def _was_reset(self, number: int) -> bool:
        """Ask why a stream is silent. Raises unless it may yet go on."""
        status = self._session.command("status")
        if self._restore_if_reset(status):
            return True
        if status["fault"]:
            raise BoardError(status["fault"])
        if status["stream"] != number and self._stream == number:
            raise BoardError("another program took the board over. Close it, and stream again.")
        return False

    def _restore_if_reset(self, status: dict[str, Any]) -> bool:
        if status["boot"] == self._info["status"]["boot"]:
            return False
        self.configure(**self._unsaved_profile, **self.settings)
        return True

    def _stop(self, number: int | None) -> None:
        if number is not None and number == self._stream:
            self._stream = None
            with suppress(UnblinkError):
                self._session.command("stop")
