"""Under each fault, no wrong sample passes as good, and every loss is counted."""

import numpy as np
import pytest

from lockstep import Refused
from rigs import assert_exact, assert_placed, counting, in_lockstep, wired
from signals import joined
from unblink import BoardError, Flag, SettingError
from unblink.virtual.faults import LineNoise
from unblink_core import wire
from unblink_device.boards import BoardProfile, cerelog_v1, meower


def stream_with(fault, seconds=8, output="both", **hardware):
    with wired(counting(), **hardware) as (virtual, board):
        blocks = []
        for block in board.stream(seconds, output=output):
            blocks.append(block)
            if len(blocks) == 20:
                fault(virtual)
        return blocks, board.corrupt_frames


@pytest.mark.parametrize("kind", ["lost", "flipped", "doubled"])
def test_line_noise(kind):
    noise = LineNoise(**{kind: 3e-4})
    blocks, corrupt = stream_with(lambda virtual: setattr(virtual.faults, "noise", noise))
    assert 0 < assert_exact(blocks) < 700 and corrupt


@pytest.mark.parametrize("profile", [None, cerelog_v1.BOARD], ids=["hard irq", "soft irq"])
@pytest.mark.parametrize("seconds", [0.01, 0.1, 1.5])
def test_a_garbage_collection_is_a_gap_of_the_right_length(seconds, profile):
    blocks, _ = stream_with(
        lambda v: v.faults.freeze(seconds), 6, "raw", profile=profile, oscillator=1.02
    )
    assert abs(assert_exact(blocks) - seconds * 255) <= 3


def test_late_interrupts_lose_nothing():
    assert assert_exact(stream_with(lambda _: None, latency_us=1500, oscillator=0.98)[0]) == 0


@pytest.mark.parametrize(("seconds", "loses"), [(0.3, False), (3, True)])
def test_a_host_that_stops_reading(seconds, loses):
    blocks, _ = stream_with(lambda virtual: virtual.faults.stall(seconds))
    assert bool(assert_exact(blocks)) == loses


def test_a_reset_is_marked_and_the_stream_goes_on_with_the_same_settings():
    with wired(counting(), speed=1) as (virtual, board):
        board.configure(method="none", highpass=0, notch=0)
        labels = []
        for block in board.stream(output="both"):
            if block.first_sample == 100:
                virtual.faults.reset()
            labels += [event.label for event in block.events]
            if block.lost:
                break
        assert labels == ["reset"] and np.allclose(block.uv, block.raw, atol=0.01)


def test_a_detached_electrode_is_flagged_and_measured():
    with wired() as (virtual, board):
        virtual.electrodes.detached, virtual.electrodes.ohms = frozenset([2]), {0: 55_000}
        board.configure(lead_off="dc")
        flags = joined(list(board.stream(2)), "flags")[1]
        assert (flags[:, 2] == Flag.DETACHED).all() and not np.delete(flags, 2, axis=1).any()
        ohms = board.impedances()
        assert ohms["Fp1"] == pytest.approx(55_000, rel=0.05) and ohms["C3"] == np.inf


def test_a_missing_adc_is_named_and_may_come_back():
    with wired(counting(), adc=False) as (virtual, board):
        with pytest.raises(BoardError, match="no ADS1299 answers"):
            next(board.stream())
        virtual.faults.set_adc(True)
        board.info()
        assert assert_exact(list(board.stream(1, output="raw"))) == 0


def test_an_adc_that_dies_ends_the_stream_with_the_reason():
    with pytest.raises(BoardError, match="stopped sending data"):
        stream_with(lambda virtual: virtual.faults.set_adc(False))


def test_what_cannot_be_sustained_or_carried_is_refused():
    with wired(counting(), profile=cerelog_v1.BOARD) as (virtual, board):
        board.configure(rate=1000)
        with pytest.raises(SettingError, match="the link carries"):
            next(board.stream())
        board.configure(rate=250, method="none")
        virtual.faults.slow_down(200)
        with pytest.raises(SettingError, match="of this processor"):
            board.configure(method="els", eog=["E6", "E7"], order=[10, 10, 10], every_sample=True)
        virtual.faults.slow_down(1)
        assert board.info()["settings"]["method"] == "none"


def test_the_sample_index_wraps():
    with wired(counting()) as (_, board):
        session = board._session
        session.command("start", stream=9, output="raw", first=2**32 - 25)
        firsts = [session.next_packet(20).first for _ in range(5)]
        assert [wire.index_distance(first, 0) for first in firsts] == [-25, -15, -5, 5, 15]


def test_a_late_read_that_overlaps_the_next_conversion_is_dropped():
    slow_bus = BoardProfile(**vars(meower.BOARD) | {"baud": None, "spi_hz": 1_000_000})
    with in_lockstep(counting(16, 1000), profile=slow_bus) as desk:
        desk.serial.command("configure", settings={"reference": "differential", "method": "none"})
        desk.serial.command("start", output="raw")
        for late_us in range(1000, 2000, 50):
            desk.faults = [("freeze", late_us)]
            desk.step(50_000 - desk.state["now"] % 1000)
        desk.wait(0.1)
        raw = np.concatenate([packet.raw for packet in desk.serial.packets])
        assert assert_placed(desk.serial.packets) < 100 and np.ptp(np.diff(raw, axis=1)) < 0.01


def test_a_rate_that_the_bus_cannot_keep_up_with_is_refused():
    slow_bus = BoardProfile(**vars(meower.BOARD) | {"spi_hz": 500_000})
    with (
        in_lockstep(counting(16), profile=slow_bus) as desk,
        pytest.raises(Refused, match="spi_hz"),
    ):
        desk.serial.command("configure", settings={"rate": 1000})


def test_saving_during_a_stream_is_a_marked_gap_and_a_hang_is_a_reset():
    bare = BoardProfile(**vars(cerelog_v1.BOARD) | {"reset": None, "pwdn": None})
    with in_lockstep(profile=bare) as desk:
        desk.serial.command("start", output="raw")
        desk.wait(0.5)
        desk.serial.command("configure", save=True)
        desk.wait(0.5)
        assert 10 < assert_placed(desk.serial.packets) < 16
        desk.faults = [("freeze", 9_000_000)]
        desk.wait(11)
        assert desk.serial.command("status")["fault"] == "" and desk.state["resets"] == 1


def test_a_board_that_cannot_hold_the_default_method_comes_up_without_one():
    def starve(folder):
        (folder / "unblink_core/methods/auto/__init__.py").write_text("raise MemoryError")

    with in_lockstep(prepare=starve) as desk:
        info = desk.serial.command("info")
        assert info["settings"]["method"] == "none" and "too little memory" in info["warning"]
        desk.serial.command("configure", settings={"method": "rls", "eog": ["CH8"]}, save=True)
        desk.faults = [("reset", 0)]
        desk.wait(0.2)
        info = desk.serial.command("info")
        assert (info["settings"]["method"], info["warning"]) == ("rls", "")
