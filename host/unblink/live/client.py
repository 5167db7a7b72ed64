"""The one class through which programs use a board, or any other source of EEG."""

import copy
import math
from collections.abc import Generator, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from types import EllipsisType
from typing import Any, Self

from ..blocks import Block
from ..errors import BoardError, SettingError
from ..profiles import Profile, ProfileSource
from . import clock
from .configuration import Configuration
from .firmware.impedance import impedance_ohms
from .firmware.keys import new_key
from .firmware.session import FramedSession
from .firmware.source import FirmwareSource
from .marks import Marks
from .ports import connect
from .sequencer import Sequencer
from .source import Source

_OUTPUTS = ("cleaned", "raw", "both")


class Board:
    """A board with unblink's firmware, or any other source of EEG. Get one from `Board.open`.

    Other threads may mark, configure or query it while it streams.
    """

    def __init__(self, source: Source, cleanup: ExitStack) -> None:
        self._source, self._cleanup = source, cleanup
        self._stream: Sequencer | None = None
        self._marks: Marks | None = None
        self._configuration = Configuration(source, self._announce)

    @classmethod
    def open(cls, port: str) -> Self:
        """Connect to a source.

        `port` is a serial port, "ble://NAME", "brainflow://NAME?PARAMETER=VALUE", "lsl://NAME",
        "file://PATH", or "virtual" for a new simulated board.
        """
        with ExitStack() as cleanup:
            source = connect(str(port), cleanup)
            cleanup.callback(source.close)
            board = cls(source, cleanup)
            board._cleanup = cleanup.pop_all()
        return board

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        self.close()

    def close(self) -> None:
        """Stop any stream and let go of the port. A board with the firmware goes on cleaning."""
        with self._cleanup:
            self._stop(self._stream)
            self._configuration.give_all_back()

    @property
    def settings(self) -> dict[str, Any]:
        """A copy of every setting in force."""
        return copy.deepcopy(self._info["settings"])

    @property
    def rate(self) -> float:
        return float(self._info["settings"]["rate"])

    @property
    def names(self) -> list[str]:
        return list(self._info["settings"]["names"])

    @property
    def corrupt_frames(self) -> int:
        """How many damaged frames have been discarded. Their samples count as lost."""
        return self._source.corrupt

    def info(self) -> dict[str, Any]:
        """Ask for the source's identity, settings and status, as docs/python.md lists them."""
        info = self._source.info()
        if self._stream is None:  # during a stream, a reset must not make us forget the settings
            self._configuration.info = info
        return copy.deepcopy(info)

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
        self._configuration.change(settings, profile, bool(save), bool(reset))

    @contextmanager
    def borrow(
        self, *, profile: ProfileSource | EllipsisType | None = ..., **settings: Any
    ) -> Iterator[None]:
        """As `configure`, but only for a `with` block, even if this program is killed in it."""
        with self._configuration.borrowing(settings, profile, lambda: self._stop(self._stream)):
            yield

    def profile(self) -> Profile | None:
        """The profile in use."""
        return self._source.profile()

    def enable_ble(self, name: str) -> None:
        """Over USB: switch BLE on for good, with a new key that only this computer gets."""
        firmware = self._firmware("BLE")
        with new_key(name) as key:
            reply = firmware.session.command("ble", enable=True, name=name, key=key)
        if reply.get("restart"):  # an ESP32 has room for its radio only just after a reset
            firmware.await_reset()

    def disable_ble(self) -> None:
        """Over USB: switch BLE off, and erase the board's key."""
        self._firmware("BLE").session.command("ble", enable=False)

    def impedances(self) -> dict[str, float]:
        """Each electrode's impedance in ohms, ±20%; infinite if it is off. Takes two seconds."""
        self._firmware("measuring impedance")
        with self.borrow(lead_off="impedance", input="normal"):
            blocks = list(self.stream(2, output="raw"))
        carrier = min(self._info["rates"]) / 8 / self.rate
        ohms = impedance_ohms(blocks, carrier, self._info["series_ohms"])
        return dict(zip(self.names, ohms, strict=True))

    def stream(
        self,
        seconds: float | None = None,
        *,
        output: str = "cleaned",
        triggers: bool = False,
        upright: bool = False,
    ) -> Generator[Block, None, None]:
        """Yield blocks from sample 0, until `seconds` of samples have passed or the loop is left.

        A source that restarts is set up again; the stream goes on after a "reset" event and a gap
        whose length comes from this computer's clock.

        Args:
            output: "cleaned", "raw" or "both".
            triggers: report each edge on the ADS1299's four GPIO pins as an event.
            upright: negate the samples of a source whose `info()["polarity"]` is -1.
        """
        if output not in _OUTPUTS:
            raise SettingError(f"output cannot be {output!r}. Use cleaned, raw or both.")
        if seconds is not None and not 0 < seconds < math.inf:
            raise SettingError(f"seconds cannot be {seconds}. Use a positive number, or None.")
        if output != "raw":
            self._configuration.recognise_eyes()
        clock.follow_system_clock()
        end = None if seconds is None else max(1, round(seconds * self.rate))
        self._marks = Marks(self.rate)
        negate = upright and self._info["polarity"] < 0
        return self._blocks(Sequencer(self.rate, end), self._marks, output, triggers, negate)

    def mark(self, label: object, time: float | None = None) -> None:
        """Put an `Event` with this label, as text, at the sample that is being acquired now.

        It comes with the block that holds that sample. `time` is a Unix time in place of now.
        """
        moment, marks = clock.now() if time is None else time, self._marks
        if not str(label):
            raise SettingError("a marker cannot be empty. Give it a label.")
        if not abs(moment - clock.now()) < 86_400:
            raise SettingError(f"a marker's time cannot be {time}. Use time.time(), or None.")
        if marks is None:
            raise BoardError("there is no stream to mark. Call stream() first.")
        marks.add(str(label), moment)

    def _blocks(
        self, sequencer: Sequencer, marks: Marks, output: str, triggers: bool, negate: bool
    ) -> Generator[Block, None, None]:
        self._stream, self._marks = sequencer, marks
        try:
            self._source.start(output, bool(triggers))
            while self._stream is sequencer and not sequencer.finished():
                try:
                    packet = self._source.next_packet()
                except EOFError:
                    return
                except BoardError:
                    if self._stream is not sequencer:  # another thread has closed the board
                        return
                    raise
                if packet and (block := sequencer.place(packet)):
                    yield marks.placed_in(_negated(block) if negate else block)
        finally:
            self._stop(sequencer)
            if self._marks is marks:
                self._marks = None

    def _stop(self, stream: Sequencer | None) -> None:
        if stream is not None and stream is self._stream:
            self._stream = self._marks = None
            self._source.stop()

    def _announce(self, label: str, moment: float) -> None:
        if self._stream and (marks := self._marks):
            marks.add(label, moment)

    @property
    def _info(self) -> dict[str, Any]:
        return self._configuration.info

    @property
    def _session(self) -> FramedSession:
        return self._firmware("this").session

    def _firmware(self, purpose: str) -> FirmwareSource:
        if not isinstance(self._source, FirmwareSource):
            raise BoardError(
                f"{purpose} needs unblink's own firmware, which {self._info['board']} does not "
                "run. It can only stream."
            )
        return self._source


def _negated(block: Block) -> Block:
    return replace(block, uv=-block.uv, raw=None if block.raw is None else -block.raw)
