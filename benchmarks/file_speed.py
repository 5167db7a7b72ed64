"""CPU time and peak memory of `unblink clean`, start-up included, as a file grows. Unix only."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from edfio import Bdf, BdfSignal

from unblink.virtual.synthetic import NAMES, synthesize

MADE_S = 10
CASES = ((250, 60), (250, 600), (16_384, 10), (16_384, 100))  # samples a second, and seconds


def write(path: Path, rate: int, seconds: int) -> None:
    uv = np.tile(synthesize(MADE_S, rate).uv, (seconds // MADE_S, 1))
    signals = [
        BdfSignal(values, rate, label=name, physical_dimension="uV")
        for name, values in zip(NAMES, uv.T, strict=True)
    ]
    Bdf(signals).write(path)


def cost(source: Path) -> tuple[float, float]:
    """Seconds and MB. A child starts out as large as its parent, so a small one starts it."""
    parent = (
        "import resource, subprocess, sys;"
        "subprocess.run(sys.argv[1:], check=True, capture_output=True);"
        "used = resource.getrusage(resource.RUSAGE_CHILDREN);"
        "print(used.ru_utime + used.ru_stime, used.ru_maxrss)"
    )
    clean = ["-m", "unblink", "clean", source, "-o", source.with_stem("out"), "--force"]
    one_thread = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-c", parent, sys.executable, *clean]
    seconds, peak = map(float, subprocess.check_output(command, env=one_thread).split())
    return seconds, peak / (1e6 if sys.platform == "darwin" else 1e3)


def main() -> None:
    print("8 channels, BDF to BDF, auto\n rate Hz  signal s  CPU s  peak MB")
    with tempfile.TemporaryDirectory() as folder:
        for rate, seconds in CASES:
            write(path := Path(folder, "in.bdf"), rate, seconds)
            cpu_s, peak_mb = cost(path)
            print(f"{rate:8}  {seconds:8}  {cpu_s:5.1f}  {peak_mb:7.0f}", flush=True)


if __name__ == "__main__":
    main()
