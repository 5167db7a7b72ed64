"""An oddball experiment, recorded to BDF and averaged in MNE: python oddball.py OUT.bdf [SECONDS]

The wearer is simulated: targets evoke a P300, and a blink often follows them. With a real headset,
drop `Wearer`, and show the stimulus just before `board.mark`.
"""

import random
import sys
import threading
import time

import mne
import numpy as np

import unblink
from unblink.virtual.board import VirtualBoard
from unblink.virtual.synthetic import synthesize

NAMES, RATE = ["Fp1", "Fp2", "Fz", "Cz", "Pz", "O1"], 250
TIMES = np.arange(RATE) / RATE
P300 = 15 * np.exp(-0.5 * ((TIMES[:, None] - 0.3) / 0.04) ** 2) * [0.2, 0.2, 0.6, 0.9, 1, 0.4]
BLINK = 200 * np.exp(-0.5 * ((TIMES[:, None] - 0.55) / 0.06) ** 2) * [1, 1, 0.6, 0.3, 0.13, 0.06]


class Wearer:
    def __init__(self, seconds):
        made = synthesize(seconds + 10, RATE, NAMES, saccade_every_s=0)
        self.uv, self.rate, self.names = made.uv - 0.7 * made.brain, RATE, NAMES

    def see(self, label, sample):
        if label == "target":
            self.uv[sample : sample + RATE] += P300 + BLINK * (random.random() < 0.7)


def present(board, virtual, wearer, done):
    while not done.wait(random.uniform(0.3, 0.5)):
        label = "target" if random.random() < 0.25 else "standard"
        board.mark(label)
        wearer.see(label, round(virtual.sample_at(time.monotonic())))


def record(path, seconds):
    wearer, done = Wearer(seconds), threading.Event()
    with VirtualBoard(wearer) as virtual, unblink.Board.open(virtual.port) as board:
        stimuli = threading.Thread(target=present, args=[board, virtual, wearer, done])
        with unblink.Recorder(board, path, raw=True) as recorder:
            for block in board.stream(seconds, output="both"):
                recorder.write(block)
                if recorder.samples > 3 * RATE and not stimuli.ident:
                    stimuli.start()
                if recorder.samples > (seconds - 2) * RATE:
                    done.set()


def average(path):
    raw = mne.io.read_raw(path, preload=True, verbose="error")
    unfiltered = [f"{name} raw" for name in NAMES]
    raw.filter(0.5, None, picks=unfiltered, verbose="error").filter(None, 15, verbose="error")
    events, _ = mne.events_from_annotations(raw, {"target": 1}, verbose="error")
    evoked = mne.Epochs(raw, events, tmin=-0.1, tmax=0.8, verbose="error").average()
    _, latency = evoked.copy().pick("Pz").get_peak(tmin=0.2, tmax=0.45, mode="pos")
    print(f"{evoked.nave} targets. The P300 peaks at Pz after {latency * 1e3:.0f} ms (made: 300).")
    for title, picks in ("without unblink", unfiltered), ("with unblink", NAMES):
        error = evoked.get_data(picks, units="uV", tmin=0).T - P300[: round(0.8 * RATE) + 1]
        print(f"Error of the average {title}: {np.sqrt(np.mean(error**2)):.1f} uV")


if __name__ == "__main__":
    record(sys.argv[1], float(sys.argv[2]) if len(sys.argv) > 2 else 60)
    average(sys.argv[1])
