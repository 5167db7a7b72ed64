"""Every method in float32 for many simulated hours, with drifting coupling and failing channels."""

import argparse
import gc
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np

from unblink import Cleaner
from unblink.cleaner import clean_whole
from unblink.evaluation.metrics import rms
from unblink.validation.workloads import SETTINGS, workload
from unblink.virtual.synthetic import synthesize

RATE, MINUTE = 250, 15_000
CYCLE = 10  # minutes: channels fail in most of them, and the last is marked
_MOST_LEFT, _MOST_WORSENING, _MOST_GROWTH = 0.4, 1.5, 1.1


@dataclass(frozen=True)
class Outcome:
    name: str
    left: list[float]  # the share of the artifact, in each marked minute
    state_bytes: list[int]
    restarts: int
    finite: bool

    def passed(self) -> bool:
        holds = max(self.left) < min(_MOST_LEFT, _MOST_WORSENING * self.left[0])
        steady = max(self.state_bytes) < _MOST_GROWTH * self.state_bytes[0]
        return holds and steady and self.finite and not self.restarts


def size_of(root: object) -> int:
    """Bytes in all the data that `root` holds."""
    seen, waiting = {}, [root]
    while waiting:
        item = waiting.pop()
        if id(item) not in seen and not callable(item):
            seen[id(item)] = sys.getsizeof(item)
            waiting += gc.get_referents(item)
    return sum(seen.values())


def soak(name: str, cycles: int) -> Outcome:
    work, made, rng = workload(name, 2), synthesize(60), np.random.default_rng(0)
    cleaner = Cleaner(RATE, work.names, profile=work.profile, **work.settings)
    brain, left, sizes, finite = clean_whole(made.brain, RATE, method="none").uv, [], [], True
    for minute in range(cycles * CYCLE):
        hours = (minute + np.arange(MINUTE)[:, None] / MINUTE) / 60
        eyes = made.eyes * (1 + 0.15 * np.sin(hours * np.linspace(1, 3, 8)))
        uv = made.brain + eyes + made.interference[0] + rng.normal(0, 0.1, eyes.shape)
        if minute % CYCLE < CYCLE - 2:
            failing = rng.choice(8, rng.integers(1, 9), replace=False)
            uv[rng.integers(MINUTE // 2) :, failing] = rng.choice([0, 187_500, -187_500, np.nan])
        block = cleaner.process(uv)
        finite &= bool(np.isfinite(block.uv).all())
        if minute % CYCLE == CYCLE - 1:
            rows = (block.first_sample + np.arange(len(block.uv))) % MINUTE
            artifact = clean_whole(eyes, RATE, method="none").uv[:, :2]
            left.append(rms((block.uv - brain[rows])[1000:, :2]) / rms(artifact))
            sizes.append(size_of(cleaner))
    return Outcome(name, left, sizes, cleaner._pipeline.restarts, finite)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=24)
    parser.add_argument("--method", choices=list(SETTINGS)[1:], action="append")
    args, passed = parser.parse_args(), True
    run = partial(soak, cycles=max(1, round(args.hours * 60 / CYCLE)))
    with ProcessPoolExecutor() as pool:
        for each in pool.map(run, args.method or list(SETTINGS)[1:]):
            passed &= each.passed()
            print(
                f"{'ok' if each.passed() else 'FAIL':5}{each.name:11} artifact left: first "
                f"{each.left[0]:.2f}, worst {max(each.left):.2f}, last {each.left[-1]:.2f}; state "
                f"{each.state_bytes[0]} to {max(each.state_bytes)} bytes; {each.restarts} restarts",
                flush=True,
            )
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
