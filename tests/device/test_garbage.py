"""On the native kernels, in a MicroPython without ulab, streaming leaves next to no garbage."""

from contextlib import closing

import pytest

from lockstep import Desk
from rigs import stock_micropython
from unblink.virtual.simulation import Hardware, Simulation
from unblink.virtual.synthetic import synthesize
from unblink_device.boards import cerelog_v1

KEY = "ab" * 16
# Counts what each turn of the firmware allocates, less what the simulated hardware does in it.
# That includes the frames of large functions, which are freed at once but slow to find room for.
METER = """
import gc
from micropython import mem_total
allocated = [0]
class Metered:
    def __init__(self, function, sign):
        self.function, self.sign = function, sign
    def count(self, sign):
        allocated[0] += sign * self.sign * mem_total()
    def turn(self):
        self.count(-1)
        busy = self.function()
        self.count(1)
        return busy
    def call(self, a, b, c):
        self.count(-1)
        self.function(a, b, c)
        self.count(1)
def step(self, request, step=World.step):
    if not self._resets:
        self._resets, self._start = 1, lambda: install(self)
        self._boot()
    gc.collect()
    return dict(step(self, request), allocated=allocated[0])
def install(self):
    World._start(self)
    self._poll = Metered(self._poll, 1).turn
    self._console._write = Metered(self._console._write, -1).call
    self._radio.gatts_notify = Metered(self._radio.gatts_notify, -1).call
World.step = step
"""


def add_meter(folder):
    world = folder / "unblink_guest/world.py"
    world.write_text(world.read_text() + METER)


@pytest.mark.parametrize(
    ("way", "method", "output"),
    [
        ("usb", "none", "both"),
        ("usb", "auto", "cleaned"),
        ("usb", "auto", "loose"),
        ("uart", "rls", "both"),
        ("ble", "rls", "cleaned"),
        ("cyton", "none", ""),
    ],
)
def test_at_most_20_bytes_a_frame(way, method, output):
    hardware = Hardware(cerelog_v1.BOARD if way == "uart" else None, stack="btstack", load=0)
    runtime = stock_micropython() + " -X heapsize=1M"
    with closing(Simulation(synthesize(10), hardware, runtime, add_meter)) as simulation:
        desk = Desk(simulation)
        host = desk.ble if way == "ble" else desk.serial
        if way == "ble":
            desk.serial.command("ble", enable=True, name="head", key=KEY)
            host.connect()
            host.prove(KEY)
        assert host.command("info")["kernels"] == "native"
        settings = {"method": method, "eog": ["VEOG", "HEOG"]}
        if output == "loose":
            simulation.electrodes.detached = frozenset([2, 3, 4])
            settings["lead_off"], output = "dc", "cleaned"
        host.command("configure", settings=settings)
        if way == "cyton":
            host.unsent = b"b"
        else:
            host.command("start", output=output, triggers=True)
        desk.wait(2)
        before, heard = desk.state["allocated"], len(host.heard)
        desk.wait(4)
        assert len(host.heard) - heard > 4 * 4000
        assert (desk.state["allocated"] - before) / (4 * 250) <= 20
