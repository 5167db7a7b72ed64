"""The OpenBCI Cyton protocol, so that programs written for that board get cleaned EEG."""

from time import ticks_diff, ticks_ms  # type: ignore[attr-defined]

from unblink_core import kernels as k
from unblink_core.acquisition import GAINS, microvolts_per_count, polarity
from unblink_core.config import block_size
from unblink_core.errors import UnblinkError

from .ads1299 import TEST_DC, TEST_DOUBLE, TEST_FAST, TEST_SLOW, Input, electrode_sides
from .chain import Sink
from .device import Device
from .engine import config_for
from .headroom import check_sustainable
from .links import Link
from .sampler import Origin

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


class _Packets:
    """Blocks as a Cyton's packets. `per_uv` has the counts in a microvolt for each channel sent."""

    def __init__(self, link: Link, rate: float, per_uv: list) -> None:
        self._link, self._block = link, block_size(rate)
        self._per_uv, self._counts = k.matrix([per_uv]), k.zeros(self._block, len(per_uv))
        self._chosen = bytes(range(len(per_uv)))
        self._packets = bytearray((b"\xa0" + bytes(_PACKET_BYTES - 2) + b"\xc0") * self._block)
        # Packets cannot be padded, so what does not fill the link's granule waits for the next.
        self._line, self._held = bytearray(len(self._packets) + link.granule), 0
        link.reserve(len(self._line), rate * _PACKET_BYTES)

    def send(self, origin: Origin, cleaned: k.Matrix) -> None:
        k.take(self._counts, cleaned, self._chosen)
        k.multiply(self._counts, self._counts, self._per_uv)
        k.pack(self._packets, 2, _PACKET_BYTES, self._counts, k.INT24)
        if origin.runs is None:
            self._send_run(0, self._block, origin.first)
        else:
            self._send_runs(origin.runs)

    def flush(self) -> None:
        self._link.reply(bytes(self._line[: self._held]))

    def _send_runs(self, runs: "list | tuple") -> None:
        for run in runs:
            self._send_run(*run)

    def _send_run(self, row: int, length: int, index: int) -> None:
        for n in range(length):
            self._packets[(row + n) * _PACKET_BYTES + 1] = (index + n) & 0xFF
        self._queue(row * _PACKET_BYTES, length * _PACKET_BYTES)

    def _queue(self, start: int, count: int) -> None:
        k.copy_run(self._line, self._held, self._packets, start, count)
        size = self._held + count
        self._held = size % self._link.granule
        if size > self._held:
            self._link.queue(self._line, size - self._held)
            self._link.give_back()
            k.copy_run(self._line, 0, self._line, size - self._held, self._held)


class Cyton(Sink):
    """Nothing that is set here is saved, and the board's own reference wiring always holds."""

    def __init__(self, device: Device) -> None:
        self._device, self._engine, self._link = device, device.engine, device.serial
        self._command, self._began_ms = "", 0
        self._streaming: _Packets | None = None
        self._rate = 250
        self._reset_channels()

    def end(self) -> None:
        if self._streaming:
            self._streaming.flush()
            self._streaming = None
            self._engine.stop()  # it was running with this protocol's set-up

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
                    self._device.end_stream()
                    reply = "Failure: %s" % error
                if reply and not self._streaming:
                    self._link.reply(reply.encode() + b"$$$")

    def send(self, origin: Origin, cleaned: k.Matrix, flags: bytes, events: list) -> None:
        events.clear()
        self._streaming.send(origin, cleaned)  # type: ignore[union-attr]

    def _obey(self, command: str) -> str:
        letter = command[0]
        if command in _FIXED_REPLIES:
            return _FIXED_REPLIES[command]
        if letter in "vs":
            self._device.end_stream()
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
                each.bias, self._srb2[digits[0] - 1] = bool(digits[4]), digits[5]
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
        self._device.end_stream(resume=False)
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
        per_uv = [
            self._sign(n) / microvolts_per_count(each.gain)
            for n, each in enumerate(self._inputs[:_CHANNELS])
        ]
        self._streaming = _Packets(self._link, settings["rate"], per_uv)
        engine.set_sink(self)
        self._device.hold(self._link)

    def _sign(self, channel: int) -> int:
        """What makes this board's wiring read as a Cyton's would, whose SRB2 inverts."""
        if self._inputs[channel].mux:
            return 1
        return polarity(self._engine.settings["reference"]) * (-1 if self._srb2[channel] else 1)

    def _reset_channels(self) -> None:
        self._inputs = [Input(True, 24, 0, True, (0, 0)) for _ in self._engine.settings["names"]]
        self._test_signal, self._srb2 = TEST_SLOW, [1] * _CHANNELS

    def _greet(self) -> str:
        self._rate = 250
        self._reset_channels()
        return (
            "OpenBCI V3 8-16 channel\nOn Board ADS1299 Device ID: 0x%02X\nLIS3DH Device ID: 0x00\n"
            "Firmware: v3.1.2\nCleaned by unblink\n" % self._engine.adc.id
        )

    def _registers(self) -> str:
        self._device.end_stream(resume=False)
        self._engine.stop()  # the chip ignores RREG while it streams
        values = self._engine.adc.read(0, 24)
        self._device.end_stream()
        return "Board ADS Registers\n" + "".join(
            ["%02X, %02X\n" % pair for pair in enumerate(values)]
        )
