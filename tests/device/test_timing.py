"""Trigger inputs, and the board's account of its clock."""

import numpy as np
import pytest

from lockstep import indices
from rigs import in_lockstep
from unblink_device.boards import cerelog_v1


def test_the_gpio_pins_come_with_their_own_samples_through_delay_gaps_and_lead_off():
    with in_lockstep() as desk:
        electrodes, expected = desk.simulation.electrodes, np.zeros(1000, int)
        for pin, first, samples in ((1, 37, 1), (2, 100, 300), (4, 399, 2), (3, 0, 5)):
            electrodes.set_trigger(pin, first, samples)
            expected[first : first + samples] |= 1 << pin - 1
        electrodes.detached = frozenset([0])
        settings = {"lead_off": "dc", "reference": "differential"}
        desk.serial.command("configure", settings=settings)
        desk.serial.command("start", triggers=True)
        desk.wait(0.6)
        desk.faults = [("freeze", 30_000)]
        desk.wait(1.5)
        found = indices(desk.serial.packets)
        levels = np.concatenate([packet.pins for packet in desk.serial.packets])
        assert 401 < len(found) <= found[-1] and np.array_equal(levels, expected[found])


@pytest.mark.parametrize("profile", [None, cerelog_v1.BOARD], ids=["hard irq", "soft irq"])
def test_the_clock_command_names_the_newest_conversion(profile):
    with in_lockstep(profile=profile, oscillator=1.02, latency_us=100, load=0) as desk:
        assert desk.serial.command("clock") == {}
        desk.serial.command("start", output="raw")
        for _ in range(5):
            desk.wait(0.2)
            desk.step(1_700)
            asked_us = desk.state["now"] + 40_000  # a step takes its bytes at its end
            reply = desk.serial.command("clock")
            told_us = desk.simulation.edge_us(reply["sample"]) + reply["age"]
            assert reply["age"] < 4000 and -200 < told_us - asked_us < 1200
