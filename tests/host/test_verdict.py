"""A fit is written only if it passes, or if the user insists."""

import json

import numpy as np
import pytest

from rigs import virtual_board
from signals import write_csv
from unblink import Board
from unblink.cli import fits
from unblink.fitting.guided import fit_prompted, prompts_for
from unblink.fitting.prompts import record_prompted
from unblink.fitting.verdict import judge_calibration, judge_classifier
from unblink.virtual.synthetic import synthesize


@pytest.fixture
def labelled_at_random(tmp_path):
    made, labels = synthesize(90, 100, ["Fp1", "C3"], blink_every_s=0), tmp_path / "labels.csv"
    names = np.random.default_rng(0).choice(["a", "b", "none"], 44)
    labels.write_text(
        "onset,duration,label\n"
        + "".join(f"{2 * n + 1},1.9,{name}\n" for n, name in enumerate(names))
    )
    source = write_csv(tmp_path / "in.csv", made.uv, made.names, 100)
    return ["train", source, "--labels", labels, "-o", tmp_path / "p.json", "--repeats", 2]


def test_a_classifier_at_chance_is_written_only_on_insistence(
    unblink_cli, labelled_at_random, tmp_path, monkeypatch
):
    output = tmp_path / "p.json"
    output.write_text("mine")
    status, out, error = unblink_cli(*labelled_at_random, "--force")
    assert status == 1 and out.startswith("Failed") and "--insist" in error
    assert output.read_text() == "mine"

    status, out, _ = unblink_cli(*labelled_at_random, "--force", "--insist")
    assert status == 0 and "classifier" in json.loads(output.read_text())
    assert "p-previous.json" in out and (tmp_path / "p-previous.json").read_text() == "mine"

    monkeypatch.setattr(fits, "_agrees", lambda question: True)
    assert unblink_cli(*labelled_at_random, "--force")[0] == 0
    assert (tmp_path / "p-previous.json").read_text() == "mine"
    assert (tmp_path / "p-previous-2.json").exists()


def test_no_repeats_still_writes(unblink_cli, labelled_at_random, tmp_path):
    status, out, _ = unblink_cli(*labelled_at_random[:-1], 0)
    assert status == 0 and out.startswith("Not tested") and (tmp_path / "p.json").exists()


def test_a_calibration_on_brain_waves_fails(unblink_cli, tmp_path):
    made = synthesize(40, names=["F3", "C3", "O1"], blink_every_s=0, saccade_every_s=0)
    phase = np.arange(10_000) / 250 % 4
    uv = made.uv + 200 * np.exp(-(((phase - 2) / 0.1) ** 2))[:, None] * [0.9, 1, 0.5]
    source, output = write_csv(tmp_path / "in.csv", uv, made.names), tmp_path / "p.json"
    status, out, _ = unblink_cli("calibrate", source, "-o", output, "--method=template")
    assert status == 1 and "brain waves" in out.splitlines()[0] and not output.exists()


@pytest.mark.parametrize(
    ("figures", "passed"),
    [
        ((8, 7, 1.4, 0.02), True),
        ((8, 7, 5, 0), False),
        ((8, 7, 1, 0.5), False),
        ((1, 7, 1, 0), False),
    ],
)
def test_what_a_calibration_needs(figures, passed):
    assert judge_calibration(*figures)[0] is passed


@pytest.mark.parametrize(
    ("recalls", "epochs", "passed"),
    [
        ((0.8, 0.8), 50, True),
        ((0.8, 0.8), 7, False),
        ((1, 0.1), 500, False),
        ((0.6, 0.6), 5000, False),
    ],
)
def test_what_a_classifier_needs(recalls, epochs, passed):
    tested = dict.fromkeys("ab", epochs)
    assert judge_classifier(dict(zip("ab", recalls, strict=True)), 0.5, tested)[0] is passed


@pytest.mark.parametrize("obeys", [True, False])
def test_a_prompted_classifier_passes_only_if_the_wearer_obeys(obeys):
    with virtual_board(speed=50) as virtual, Board.open(virtual.port) as board:
        virtual.wearer.obeys = obeys
        prompts = [
            each
            for each in prompts_for("classifier")
            if each.label in ("none", "eye_left", "jaw_cln")
        ]
        recording = record_prompted(board, prompts, lambda prompt: None)
        assert fit_prompted("classifier", recording, board.settings).passed is obeys
