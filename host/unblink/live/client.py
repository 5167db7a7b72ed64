"""The one class through which programs use a board, or any other source of EEG."""

import copy
import math
from collections.abc import Generator, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from types import EllipsisType
from typing import Any, Self

from unblink_core.acquisition import ACQUISITION, ALL_SETTINGS
from unblink_core.config import find_channel
from unblink_core.settings import defaults, updated

from ..blocks import Block
from ..cleaner import plain_settings
from ..errors import BoardError, SettingError, UnblinkError
from ..profiles import Profile, ProfileSource, for_channels, load_profile
from ..recordings.kinds import eye_channels
from ..wording import shown
from . import clock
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
        self._info = source.info()
        self._stream: Sequencer | None = None
        self._marks: Marks | None = None
        self._profile: dict[str, Any] = {}  # under "profile", once one has been given or removed
        self._owed: dict[str, Any] = {}  # what each borrowed setting, or "profile", was before
        self._eyes_chosen = False
        source.set_up_again = self._set_up_again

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
            self._give_back(self._owed)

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
            self._info = info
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
        changes = self._changes(settings, profile, reset)
        self._apply(changes, save=bool(save), reset=bool(reset))
        self._eyes_chosen = "eog" in settings or (self._eyes_chosen and not reset)
        self._owed = {k: v for k, v in self._owed.items() if not (save or reset or k in changes)}

    @contextmanager
    def borrow(
        self, *, profile: ProfileSource | EllipsisType | None = ..., **settings: Any
    ) -> Iterator[None]:
        """As `configure`, but only for a `with` block, even if this program is killed in it."""
        changes, chosen = self._changes(settings, profile), self._eyes_chosen
        outer = set(self._owed)
        before = self._borrow(changes)
        self._eyes_chosen = chosen or "eog" in settings
        try:
            yield
        finally:
            self._eyes_chosen = chosen
            if any(setting.name in before for setting in ACQUISITION):
                self._stop(self._stream)
            self._give_back({k: v for k, v in self._owed.items() if k not in outer})
            self._give_back({k: v for k, v in before.items() if k in outer}, temporary=True)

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
            self._recognise_eyes()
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

    def _changes(
        self,
        settings: dict[str, Any],
        profile: ProfileSource | EllipsisType | None,
        reset: bool = False,
    ) -> dict[str, Any]:
        """Checked settings, with the profile among them if one is given."""
        names, present = settings.get("names", self.names), self._info["settings"]
        changes = plain_settings(settings, names)
        new = {k: v for k, v in changes.items() if k != "rate" or v != present[k]}
        updated(defaults(ALL_SETTINGS), new, ALL_SETTINGS)  # so that they can be sent as JSON
        names = changes.get("names", self.names)
        eyes = [] if reset else present["eog"]
        are_stale = any(find_channel(eye, names) < 0 for eye in eyes)
        if "eog" not in changes and (are_stale or changes.get("method") in ("rls", "els")):
            # Named even if they stay, so that the method does not rest on borrowed ones.
            changes["eog"] = eyes if eyes and not are_stale else eye_channels(names)
        if profile is None:
            changes["profile"] = None
        elif profile is not ...:
            changes["profile"] = for_channels(load_profile(profile), names)
        return changes

    def _apply(self, changes: dict[str, Any], **how: bool) -> None:
        before, had_profile = self._info["settings"], self._info["profile"]
        self._source.configure(_request(changes) | how)
        moment, given = clock.now(), {k: v for k, v in changes.items() if k == "profile"}
        self._profile = given or ({"profile": None} if how.get("reset") else self._profile)
        self._info = self._source.info()
        now = self._info["settings"]
        told = [f"{name} {shown(now[name]) or 'none'}" for name in now if now[name] != before[name]]
        if given.get("profile") or had_profile != self._info["profile"]:
            told.append(f"profile {'+'.join(self._info['profile']) or 'none'}")
        if told and self._stream and (marks := self._marks):
            marks.add(f"settings: {', '.join(told)}", moment)

    def _borrow(self, changes: dict[str, Any]) -> dict[str, Any]:
        """Returns the former value of all that changed."""
        if not changes:
            return {}
        former = self.settings | ({"profile": self.profile()} if "profile" in changes else {})
        self._apply(changes, temporary=True)
        now = self._info["settings"]
        before = {k: v for k, v in former.items() if k in changes or now[k] != v}
        self._owed = before | self._owed
        return before

    def _give_back(self, before: dict[str, Any], temporary: bool = False) -> None:
        """If this fails, the board does it by itself when its next client comes."""
        if before and self._source.reachable():
            with suppress(UnblinkError):
                self._apply(before, temporary=temporary)
        if not temporary:
            self._owed = {k: v for k, v in self._owed.items() if k not in before}

    def _recognise_eyes(self) -> None:
        """Not under a profile, which was fitted with the eye channels as they are."""
        is_settled = self._eyes_chosen or self._info["settings"]["eog"] or self._info["profile"]
        if not is_settled and (eyes := eye_channels(self.names)):
            self._borrow({"eog": eyes})

    def _set_up_again(self) -> None:
        """After a reset: first what is to last, and then what is borrowed."""
        now = self.settings | self._profile
        self._source.configure(_request(now | self._owed))
        if self._owed:
            self._source.configure(_request(now) | {"temporary": True})


def _request(changes: dict[str, Any]) -> dict[str, Any]:
    settings = dict(changes)
    given = {"profile": settings.pop("profile")} if "profile" in settings else {}
    return {"settings": settings} | given


def _negated(block: Block) -> Block:
    return replace(block, uv=-block.uv, raw=None if block.raw is None else -block.raw)
