"""Faults at random times. Each sample comes once, at its own index, or is in a marked gap."""

import random
from unittest import mock

import numpy as np
import pytest
from serial.tools import list_ports

from lockstep import PING
from rigs import assert_placed, counting, in_lockstep, virtual_board
from unblink import Board
from unblink_core.acquisition import microvolts_per_count
from unblink_device.boards import cerelog_v1, cerelog_v2, pico2w

KEY, BOND = "ab" * 16, "5e" * 20
BOARDS = {
    "pico2w": {"profile": pico2w.BOARD, "stack": "btstack", "native_usb": True},
    "cerelog_v1": {"profile": cerelog_v1.BOARD, "stack": "nimble", "latency_us": 400},
    "cerelog_v2": {"profile": cerelog_v2.BOARD, "stack": "nimble", "native_usb": True},
}


class Chaos:
    """A client that follows docs/protocol.md, and what befalls it."""

    def __init__(self, desk, seed):
        self.desk, self.rng, self.number = desk, random.Random(seed), 0
        desk.serial.command("configure", settings={"method": "none"}, save=True)
        desk.serial.command("ble", enable=True, name="head", key=KEY)
        self.new_client()

    def run(self, rounds):
        faults = [self.reset, self.kill, self.drop_out, self.stall, self.freeze]
        for fault in self.rng.sample(faults * rounds, len(faults) * rounds):
            fault(self.rng.choice([0.01, 0.3, 2]) * self.rng.uniform(0.5, 1.5))
            self.desk.wait(self.rng.uniform(0.3, 1))
        self.desk.wait(4)
        self.check()
        newest = self.desk.state["adc"]["converted"]
        assert newest - self.packets()[-1].first < 50, "the stream never caught up"

    def packets(self):
        return [each for each in self.host.packets if each.stream == self.number]

    def check(self):
        assert_placed(self.packets())

    def connect(self):
        if self.host is self.desk.ble:
            self.host.connect(["mtu", self.rng.choice([100, 247])], ["connect"], ["paired", BOND])
            self.host.prove(KEY)
        else:
            self.host.unsent = PING
        self.host.command("hello", client=str(self.number), lease_s=1)

    def new_client(self):
        self.host, self.number = self.rng.choice([self.desk.serial, self.desk.ble]), self.number + 1
        self.connect()
        info = self.host.command("info")
        assert (info["settings"]["highpass"], info["status"]["stream"]) == (0.5, None)
        self.host.command("configure", settings={"highpass": 2}, temporary=True)
        self.host.command("start", stream=self.number, output="raw")
        self.desk.wait(1)

    def reset(self, _seconds):
        self.check()
        self.desk.faults, self.desk.ble.connected = [("reset", 0)], False
        self.desk.serial.unsent = self.rng.randbytes(20) + PING
        self.desk.wait(0.5)
        self.new_client()

    def kill(self, seconds):
        self.check()
        self.desk.serial.unsent = PING[: self.rng.randrange(len(PING))]
        if self.desk.ble.connected:
            self.desk.ble.disconnect()
        self.desk.wait(1.1 + seconds)
        self.new_client()

    def drop_out(self, seconds):
        if self.host is self.desk.ble:
            self.host.disconnect()
        with mock.patch.object(self.desk.serial, "take"):  # its cable is out
            self.desk.wait(seconds)
        self.connect()
        if self.host is self.desk.ble:
            last = self.packets()[-1]
            following = last.first + len(last.flags)
            self.host.command("resume", stream=self.number, **{"from": following})

    def stall(self, seconds):
        self.desk.faults, self.desk.host_reads = [("jam", round(seconds * 1e6))], False
        self.desk.wait(seconds)
        self.desk.host_reads = True

    def freeze(self, seconds):
        self.desk.faults = [("freeze", round(seconds * 1e6))]


@pytest.mark.parametrize(("seed", "name"), list(enumerate(BOARDS)))
def test_the_firmware(seed, name):
    oscillator, ulab = 0.98 + 0.02 * (seed % 3), name == "cerelog_v1"
    with in_lockstep(oscillator=oscillator, ulab=ulab, **BOARDS[name]) as desk:
        Chaos(desk, seed).run(rounds=2)


def test_with_the_real_host(monkeypatch):
    rng = random.Random(0)
    with virtual_board(counting(), speed=2, native_usb=True) as virtual:
        monkeypatch.setattr(list_ports, "comports", virtual.comports)
        faults = virtual.faults
        due = rng.sample(
            [faults.replug, faults.stall, faults.freeze, lambda _: faults.reset()] * 2, 8
        )
        position = offset = calm = resets = 0
        with Board.open(virtual.port) as board:
            board.configure(method="none")
            for block in board.stream(output="raw"):
                assert block.first_sample == position + block.lost
                position = block.first_sample + len(block.raw)
                played = np.rint(block.raw[:, 0] / microvolts_per_count(24))
                if "reset" in [event.label for event in block.events]:  # the signal begins anew
                    assert block.lost
                    offset, resets = block.first_sample - played[0], resets + 1
                assert np.array_equal(played + offset, np.arange(block.first_sample, position))
                calm = 0 if block.lost else calm + 1
                if calm > 25 and virtual.state["adc"]["converted"] < played[-1] + 50:
                    if not due:
                        break
                    due.pop()(rng.uniform(0.6, 2))
                    calm = -rng.randrange(25)
            assert resets == 2 and board.info()["settings"]["method"] == "none"
