"""The OpenBCI Cyton protocol, so that programs written for that board get cleaned EEG."""

from time import ticks_diff, ticks_ms  # type: ignore[attr-defined]

from unblink_core.acquisition import GAINS, microvolts_per_count
from unblink_core.arrays import Array, array, np, zeros
from unblink_core.errors import UnblinkError

from ..ads1299 import TEST_DC, TEST_DOUBLE, TEST_FAST, TEST_SLOW, Input, electrode_sides
from ..chain import Sink
from ..engine import config_for
from ..headroom import check_sustainable

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..firmware import Firmware

_CHANNELS, _PACKET_BYTES = 8, 33
_LENGTHS = {"x": 9, "z": 5, "~": 2, "/": 2}  # of the commands that have more than one letter
_TIMEOUT_MS = 1_000
_SWITCH_ON = "!@#$%^&*"
_SHORTED, _TEST = 1, 5
_TEST_SIGNALS = {
    "0": (_SHORTED, TEST_SLOW),
    "-": (_TEST, TEST_SLOW),
    "=": (_TEST, TEST_FAST),
    "p": (_TEST, TEST_DC | TEST_DOUBLE),
    "[": (_TEST, TEST_SLOW | TEST_DOUBLE),
    "]": (_TEST, TEST_FAST | TEST_DOUBLE),
}
_FIXED_REPLIES = {
    "V": "v3.1.2",
    "D": "060110",
    "c": "",
    "//": "Success: default",
    "/0": "Success: default",
}


class Cyton(Sink):
    """Nothing that is set here is saved, and the board's own reference wiring always holds."""

    def __init__(self, firmware: "Firmware") -> None:
        self._firmware, self._engine, self._link = firmware, firmware.engine, firmware.serial
        self._command, self._began_ms = "", 0
        self._streaming = False
        self._rate = 250
        self._reset_channels()

    def release(self) -> bool:
        """Stop sending. Returns whether the ADC was running with this protocol's set-up."""
        was, self._streaming = self._streaming, False
        return was

    def feed(self, text: str) -> None:
        if self._command and ticks_diff(ticks_ms(), self._began_ms) > _TIMEOUT_MS:
            self._command = ""
        for letter in text:
            if not self._command:
                self._began_ms = ticks_ms()
            self._command += letter
            if len(self._command) >= _LENGTHS.get(self._command[0], 1):
                command, self._command = self._command, ""
                try:
                    reply = self._obey(command)
                except (UnblinkError, MemoryError) as error:
                    self._firmware.end_stream()
                    reply = "Failure: %s" % error
                if reply and not self._streaming:
                    self._link.reply(reply.encode() + b"$$$")

    def send(
        self, runs: list, cleaned: Array, counts: bytearray, flags: bytes, events: list
    ) -> None:
        used = len(self._inputs[:_CHANNELS])
        values = np.clip(np.around(cleaned[:, :used] * self._per_uv), -8388608, 8388607)
        packets = zeros(len(cleaned), _PACKET_BYTES)
        packets[:, 0], packets[:, _PACKET_BYTES - 1] = 0xA0, 0xC0
        for byte in (2, 1, 0):  # flooring gives two's complement
            above = np.floor(values * (1 / 256))
            packets[:, 2 + byte : 2 + 3 * used : 3] = values - above * 256
            values = above
        data = bytearray(np.array(packets, dtype=np.uint8).tobytes())
        for row, length, index in runs:
            for n in range(length):
                data[(row + n) * _PACKET_BYTES + 1] = ((index & 0xFF) + n) & 0xFF
            self._link.queue(bytes(data[row * _PACKET_BYTES : (row + length) * _PACKET_BYTES]))

    def _obey(self, command: str) -> str:
        letter = command[0]
        if command in _FIXED_REPLIES:
            return _FIXED_REPLIES[command]
        if letter in "vs":
            self._firmware.end_stream()
            return self._greet() if letter == "v" else ""
        if letter == "?":
            return "" if self._streaming else self._registers()
        if letter == "b":
            self._start()
            return ""
        reply = self._change(letter, command)
        if reply is not None and self._streaming and not reply.startswith("Failure"):
            self._start()
        return reply or ""

    def _change(self, letter: str, command: str) -> "str | None":
        """Change the set-up. Returns the reply, or None if the command means nothing."""
        if letter == "d":
            self._reset_channels()
            return "updating channel settings to default"
        if letter in _TEST_SIGNALS:
            mux, self._test_signal = _TEST_SIGNALS[letter]
            for each in self._inputs:
                each.mux = mux
            return "Success: Configured internal test signal."
        if letter in "12345678" + _SWITCH_ON:
            on = letter in _SWITCH_ON
            channel = _SWITCH_ON.index(letter) if on else int(letter) - 1
            for each in self._inputs[channel : channel + 1]:
                each.on = on
            return ""
        if letter in "xz":
            return self._set_channel(command)
        if letter == "~":
            return self._set_rate(command[1])
        return "Failure: this board has only the default mode" if letter == "/" else None

    def _set_channel(self, command: str) -> str:
        digits = [ord(digit) - 48 for digit in command[1:-1]]
        highest = (_CHANNELS, 1, 6, 7, 1, 1, 1) if command[0] == "x" else (_CHANNELS, 1, 1)
        valid = digits[0] and all(0 <= digit <= top for digit, top in zip(digits, highest))
        if not valid or command[-1] != command[0].upper():
            return "Failure: malformed channel command"
        for each in self._inputs[digits[0] - 1 : digits[0]]:
            if command[0] == "x":
                each.on, each.gain, each.mux = not digits[1], GAINS[digits[2]], digits[3]
                each.bias = bool(digits[4])
            else:  # the current goes to the side that has the electrode on this board
                sides = electrode_sides(self._engine.settings["reference"])
                each.sense = sides if digits[1] or digits[2] else (0, 0)
        return "Success: %s set for %d" % (
            "Channel" if command[0] == "x" else "Lead off",
            digits[0],
        )

    def _set_rate(self, code: str) -> str:
        if code != "~":
            rate = 16000 >> int(code) if code in "0123456" else 0
            if rate not in self._engine.board.rates():
                return "Failure: this board cannot clean at that rate"
            if rate * _PACKET_BYTES > self._link.capacity()[0]:
                return "Failure: the serial link cannot carry that rate"
            self._rate = rate
        return "Success: Sample rate is %dHz" % self._rate

    def _start(self) -> None:
        engine = self._engine
        self._firmware.end_stream(resume=False)
        changes = {"rate": self._rate, "gain": 24, "lead_off": "off"}
        if not any(each.on and each.mux == 0 for each in self._inputs):
            changes.update(method="none", highpass=0, notch=0)  # test signals pass as they are
        elif any(any(each.sense) for each in self._inputs):
            changes.update(method="none")
        settings = engine.checked(engine.settings, changes, engine.profile)
        if self._rate > engine.settings["rate"]:
            engine.stop()
            check_sustainable(config_for(settings, engine.profile))
        engine.start(0, settings, self._inputs, self._test_signal)
        self._per_uv = array(
            [1 / microvolts_per_count(each.gain) for each in self._inputs[:_CHANNELS]]
        )
        engine.sink, self._streaming = self, True

    def _reset_channels(self) -> None:
        self._inputs = [Input(True, 24, 0, True, (0, 0)) for _ in self._engine.settings["names"]]
        self._test_signal = TEST_SLOW

    def _greet(self) -> str:
        self._rate = 250
        self._reset_channels()
        return (
            "OpenBCI V3 8-16 channel\nOn Board ADS1299 Device ID: 0x%02X\nLIS3DH Device ID: 0x00\n"
            "Firmware: v3.1.2\nCleaned by unblink\n" % self._engine.adc.id
        )

    def _registers(self) -> str:
        self._firmware.end_stream(resume=False)
        self._engine.stop()  # the chip ignores RREG while it streams
        values = self._engine.adc.read(0, 24)
        self._firmware.end_stream()
        return "Board ADS Registers\n" + "".join(
            ["%02X, %02X\n" % pair for pair in enumerate(values)]
        )
