import numpy as np

from rigs import counting, wired
from signals import joined
from unblink.virtual.cues import cue
from unblink.virtual.synthetic import synthesize
from unblink.virtual.wearer import Wearer

LABELS = ("blink", "eye_left", "eye_up", "head", "jaw_cln", "jaw_mov", "eyebrow")


def test_each_prompt_gets_one_action_and_a_still_wearer_otherwise():
    made = synthesize(30)
    wearer, seconds = Wearer(made), np.arange(30 * 250) / 250
    for n, label in enumerate(["", *LABELS]):
        wearer.prompt(label, 2 + 3 * n, 3)
    acted = np.abs(made.eyes + wearer.uv(seconds)).max(axis=1)
    still, *actions = acted[2 * 250 : 26 * 250].reshape(8, -1)
    assert still.max() < 1e-6
    for action in actions:
        moving = np.flatnonzero(action > 1) / 250
        assert action.max() > 80 and 0.4 <= moving[0] <= 0.9 and moving[-1] < 1.8


def test_a_recording_and_a_wearer_who_does_not_obey_stay_as_they_are():
    wearers = [Wearer(counting()), Wearer(synthesize(5))]
    wearers[1].obeys = False
    for wearer in wearers:
        wearer.prompt("blink", 1, 2)
        assert wearer.uv(np.arange(1000) / 250) is None


def test_cues_reach_the_wearer_through_the_port():
    made = synthesize(10, blink_every_s=0, saccade_every_s=0)
    with wired(made) as (_, board):
        blocks = []
        for block in board.stream(7, output="raw"):
            blocks.append(block)
            if len(blocks) == 1:
                cue(board, [("blink", 5, 2)])
    indices, raw = joined(blocks, "raw")
    added = (raw - made.uv[indices])[:, 0]
    assert 5.4 < indices[added.argmax()] / 250 < 6.1 and added.max() > 100
