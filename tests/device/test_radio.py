"""Starting BLE, and its bonds, with a scripted central."""

import pytest

from lockstep import Refused
from rigs import in_lockstep

KEY, BOND = "ab" * 16, "5e" * 20
EARLY = (["connect"], ["mtu", 247])


def enable(desk):
    return desk.serial.command("ble", enable=True, name="head", key=KEY)


def reset(desk, fault="reset"):
    desk.ble.connected, desk.faults = False, [*desk.faults, (fault, 0)]
    desk.wait(0.5)


def test_an_esp32_that_is_short_of_memory_restarts_to_start_its_radio_first():
    with in_lockstep(stack="nimble", small_ram=True) as desk:
        desk.serial.command("configure", settings={"gain": 8}, save=True)
        assert enable(desk) == {"restart": True}
        desk.wait(3)
        info = desk.serial.command("info")
        assert (info["ble"], info["settings"]["gain"], info["warning"]) == ("head", 8, "")
        assert enable(desk) == {} and desk.state["resets"] == 1  # a new key needs no new start


def test_a_radio_that_panics_cannot_keep_the_board_off_usb_or_lose_what_is_saved():
    with in_lockstep(stack="nimble") as desk:
        desk.serial.command("configure", settings={"gain": 8}, save=True)
        enable(desk)
        desk.faults = [("radio", False)]
        reset(desk)
        info = desk.serial.command("info")
        assert "3 times (while starting BLE)" in info["warning"] and info["ble"] is None
        desk.serial.command("start")
        desk.faults = [("radio", True)]
        reset(desk)
        info = desk.serial.command("info")
        assert (info["ble"], info["settings"]["gain"], info["warning"]) == ("head", 8, "")


def test_resets_in_quick_succession_are_no_failed_starts_once_a_host_has_been_served():
    with in_lockstep() as desk:
        for _ in range(4):
            reset(desk)
            assert desk.serial.command("info")["warning"] == ""


def test_too_little_memory_for_ble_costs_neither_the_settings_nor_the_key():
    def starve(folder):
        link = folder / "unblink_device/links/ble.py"
        failing = "\n\ndef _history_bytes(starts=[]):\n    starts.append(1)\n"
        failing += "    if len(starts) == 2:\n        raise MemoryError\n    return 0\n"
        link.write_text(link.read_text() + failing)

    with in_lockstep(prepare=starve, stack="nimble") as desk:
        desk.serial.command("configure", settings={"gain": 8}, save=True)
        enable(desk)
        reset(desk)
        info = desk.serial.command("info")
        assert info["settings"]["gain"] == 8 and "memory for BLE" in info["warning"]
        desk.serial.command("configure", settings={"gain": 12}, save=True)
        reset(desk)
        assert desk.serial.command("info")["ble"] == "head"


def test_a_bond_outlasts_a_reset_and_either_side_may_forget_it():
    with in_lockstep(stack="nimble") as desk:
        enable(desk)
        central = desk.ble
        for bond in ("00" * 20, BOND):  # the second time, the computer has forgotten
            central.connect(*EARLY, ["paired", bond])
            central.prove(KEY)
            central.disconnect()
        reset(desk)
        central.connect(*EARLY, ["encrypt", BOND])
        central.prove(KEY)
        reset(desk, "bonds")
        central.connect(*EARLY, ["encrypt", BOND])
        assert central.encrypted is False
        with pytest.raises(Refused, match="not encrypted"):
            central.prove(KEY)
        desk.air.append(["paired", BOND])
        central.prove(KEY)


def test_a_central_without_the_key_cannot_replace_a_bond():
    with in_lockstep(stack="nimble") as desk:
        enable(desk)
        desk.ble.connect(*EARLY, ["paired", BOND])
        desk.ble.prove(KEY)
        desk.ble.disconnect()
        desk.ble.connect(*EARLY, ["paired", "00" * 20])
        desk.ble.disconnect()
        desk.ble.connect(*EARLY, ["encrypt", BOND])
        assert desk.ble.encrypted


def test_the_connection_may_be_reported_after_its_mtu_and_encryption():
    with in_lockstep(stack="nimble") as desk:
        enable(desk)
        desk.ble.connect(["mtu", 185], ["paired", BOND], ["connect"])
        desk.ble.prove(KEY)
        assert desk.ble.command("info")["link"]["mtu"] == 185
        desk.ble.disconnect()
        desk.ble.connect(["connect"], ["encrypt", BOND])
        desk.ble.prove(KEY)
        assert desk.ble.command("info")["link"]["mtu"] == 23


def test_a_new_key_takes_effect_while_a_central_is_connected():
    with in_lockstep(stack="nimble") as desk:
        enable(desk)
        desk.ble.connect(*EARLY, ["paired", BOND])
        desk.ble.prove(KEY)
        desk.serial.command("ble", enable=True, name="other", key="cd" * 16)
        assert ["disconnect"] in desk.state["air"]
        desk.ble.disconnect()
        desk.ble.connect(*EARLY, ["encrypt", BOND])
        with pytest.raises(Refused, match="another key"):
            desk.ble.prove(KEY)
        desk.ble.prove("cd" * 16)
        assert desk.ble.command("info")["ble"] == "other"
