"""The Cyton protocol both ways, and fuzzing of all that the board takes from its port."""

import json
import time
from contextlib import suppress

import numpy as np
import pytest
from brainflow.board_shim import BoardShim, BrainFlowInputParams
from hypothesis import given
from hypothesis import strategies as st

from rigs import assert_exact, counting, in_lockstep, virtual_board, wait_until, wired
from signals import share_left
from unblink import Board, UnblinkError
from unblink.virtual.synthetic import synthesize
from unblink_core import wire


def test_brainflow_receives_cleaned_eeg():
    made, parameters = synthesize(40, saccade_every_s=0), BrainFlowInputParams()
    with virtual_board(made) as virtual:
        parameters.serial_port = virtual.port
        BoardShim.disable_board_logger()
        cyton = BoardShim(0, parameters)
        cyton.prepare_session()
        try:
            assert "Channel set for 1" in cyton.config_board("x1060110X")
            cyton.start_stream()
            wait_until(lambda: cyton.get_board_data_count() >= 4000)
            cyton.stop_stream()
            data = cyton.get_board_data()
        finally:
            cyton.release_session()
        assert np.array_equal(data[0, :4000], np.arange(4000) % 256)
        upright = np.resize(-data[1:9].T, (10_000, 8))
        assert share_left(made, upright, np.s_[:4000]) < 0.25
        with Board.open(virtual.port) as board:
            assert len(next(board.stream()).uv) == 10


@pytest.mark.parametrize("reference", ["srb1", "srb2"])
def test_the_sign_is_a_cytons_on_any_wiring(reference):
    with in_lockstep() as desk:
        settings = {"reference": reference, "method": "none", "highpass": 0, "notch": 0}
        desk.serial.command("configure", settings=settings)
        for text in (b"v", b"x3060101Xx4065110X", b"b"):  # channel 3 off SRB2, and a test signal
            desk.wait(0.2)
            desk.serial.heard, desk.serial.unsent = bytearray(), text
            desk.wait(0.3)
        counts = [int.from_bytes(desk.serial.heard[at : at + 3], signed=True) for at in (5, 8, 11)]
        assert counts[:2] == [-1000, 2000] and counts[2] > 80_000


@pytest.mark.fuzz
def test_no_input_brings_the_firmware_down():
    junk = st.recursive(
        st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3),
        lambda inner: (
            st.lists(inner, max_size=2)
            | st.dictionaries(st.sampled_from(["rate", "names", "eog", "x"]), inner, max_size=2)
        ),
        max_leaves=4,
    )
    fields = [
        "settings",
        "profile",
        "stream",
        "first",
        "output",
        "from",
        "offset",
        "enable",
        "name",
        "key",
        "client",
        "lease_s",
        "temporary",
        "triggers",
    ]
    commands = ["info", "configure", "start", "stop", "resume", "inject", "export", "ble"]
    commands += ["hello", "release", "clock"]
    typed = st.text("vbsdxXzZ~/?0123456789-=p[]!@cDV", max_size=12)

    with wired(counting()) as (_, board):
        session = board._session

        @given(
            st.sampled_from(commands),
            st.dictionaries(st.sampled_from(fields), junk, max_size=3),
            st.binary(max_size=40),
            typed,
        )
        def check(command, request, noise, text):
            for kind, body in (
                (wire.COMMAND, json.dumps({"do": command} | request).encode()[:230]),
                (wire.UPLOAD, noise),
                (wire.INJECT, noise),
            ):
                with suppress(UnblinkError):
                    session.request(kind, body)
            session.transport.write(b"v")
            time.sleep(0.03)
            session.transport.write(text.encode() + b"\xff" + noise)
            assert session.command("status")["boot"]

        check()
        board.configure(reset=True)
        assert assert_exact(list(board.stream(1, output="raw"))) == 0
