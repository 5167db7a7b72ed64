"""Train `auto` from a seed, and write its weights."""

import argparse
import sys
from pathlib import Path

import numpy as np
from tqdm import tqdm

from unblink.files import write_text
from unblink_core.methods import auto

from . import export, fit, loss, mixtures, model, recordings

STEPS, EPISODES, RATE = 80_000, 12_000, 5e-3
# Pools of episodes: their channels, their share of the episodes, streams in a step, and turns.
POOLS = [([(1, 2), (3, 4), (3, 4)], 0.55, 30, 4), ([(5, 8)], 0.25, 30, 2), ([(9, 20)], 0.2, 20, 2)]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m training", description=__doc__)
    parser.add_argument("recordings", type=Path, help="the folder that holds corpus/ and eog/")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("-o", "--output", type=Path, default=Path(auto.weights.__file__))
    args = parser.parse_args()
    for pattern in (*recordings.OPEN_SETS, *recordings.OPEN_DISCHARGES):
        if not any(args.recordings.glob(pattern)):
            sys.exit(f"{args.recordings} has no {pattern}. Name the folder of the recordings.")

    rng, rounds = np.random.default_rng(args.seed), []
    for spans, share, count, turns in tqdm(POOLS, "mixing", disable=None):
        pool = mixtures.draw_pool(rng, args.recordings, round(share * EPISODES), spans)
        rounds.append((fit.Streams(rng, pool, count), turns))
    order = [streams for turn in range(4) for streams, turns in rounds if turn * turns % 4 < turns]
    descent = fit.descend(model.initial_weights(args.seed), order, STEPS, RATE, loss.Priorities())
    losses = []
    for step, (weights, terms) in enumerate(tqdm(descent, "training", STEPS, disable=None), 1):
        losses.append(terms.sum())
        if step % (STEPS // 20) == 0:
            tqdm.write(f"step {step}: loss {np.mean(losses):.4f}")
            losses.clear()
        if step == STEPS:
            write_text(args.output, export.as_source(weights))


if __name__ == "__main__":
    main()
