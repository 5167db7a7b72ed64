"""Compare unblink's methods with MNE, meegkit and padasip, and rewrite docs/benchmarks.md.

Needs the `dev` extra, and the recordings and score.py in ../shared. Our methods always run. The
peers' figures are cached until their versions, their data or the code that runs them changes.
"""

import argparse
import hashlib
import json
import sys
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path

import numpy as np
from platformdirs import user_cache_path
from tqdm import tqdm

from removers import ours, peers, suites, tables
from removers.suites import Case, Clean, Suite
from removers.tables import Column, Figures
from unblink.errors import RecordingError
from unblink.files import write_text

PAGE = Path(__file__).resolve().parents[1] / "docs" / "benchmarks.md"

Remover = Callable[[Case], Clean | None]


def measure(remover: Remover, case: Case, suite: Suite) -> Figures:
    try:
        clean = remover(case)
    except RecordingError as error:  # a calibration that refuses the recording
        tqdm.write(f"{suite.title}, {case.name}: {error}", sys.stderr)
        return [np.nan] * len(suite.figures)
    return case.figures(clean) if clean else None


def measure_peers(case: Case, suite: Suite, fresh: bool) -> dict[str, Figures]:
    digest = hashlib.sha256(f"{versions()} {case.eog}".encode() + case.data.uv.tobytes())
    for source in (peers.__file__, suites.__file__, suites.SHARED / "score.py"):
        digest.update(Path(source).read_bytes())
    folder = user_cache_path("unblink") / "peers-v1"
    path = folder / f"{digest.hexdigest()}.json"
    if fresh or not path.exists():
        results = {name: measure(peer, case, suite) for name, peer in peers.PEERS.items()}
        folder.mkdir(parents=True, exist_ok=True)
        write_text(path, json.dumps(results))
    return json.loads(path.read_text())


def measure_all(suite: Suite, fresh: bool) -> list[Column]:
    columns = []
    for case in tqdm(suite.cases, suite.title, unit="recording", disable=None):
        results: dict[str, Figures] = {"nothing": case.figures(np.copy)}
        results |= {name: measure(method, case, suite) for name, method in ours.OURS.items()}
        columns.append(
            Column(case.name, suite.figures, results | measure_peers(case, suite, fresh))
        )
    return columns


def versions() -> str:
    return ", ".join(f"{name} {version(name)}" for name in ("unblink", *peers.PACKAGES, "numpy"))


def parts_of_page(fresh: bool) -> dict[str, str]:
    by_suite = {suite.title: measure_all(suite, fresh) for suite in suites.load_suites()}
    summary = [tables.medians(title, columns) for title, columns in by_suite.items()]
    no_eog, with_eog = by_suite["real, no EOG"], by_suite["real, with EOG"]
    default = (ours.AUTO_WITH_EOG, ours.AUTO)
    header = ["Recording", "Labelled blinks found", "Others found", "left, uncleaned", ours.AUTO]
    return {
        "summary": f"{tables.table(summary)}\n\nMeasured with {versions()}.",
        "losses": tables.losses(summary, default, list(ours.OURS)),
        "no-eog": tables.table(no_eog),
        "with-eog": tables.table(with_eog),
        "evaluate": tables.markdown(header, ([k, *v] for k, v in ours.without_labels().items())),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fresh", action="store_true", help="run the peers again too")
    args = parser.parse_args()
    if not (suites.SHARED / "score.py").exists():
        sys.exit(f"There is no score.py in {suites.SHARED}. Put it and the recordings there.")
    parts = parts_of_page(args.fresh)
    print(parts["summary"], parts["losses"], sep="\n\n")
    write_text(PAGE, tables.filled(PAGE.read_text(encoding="utf-8"), parts))


if __name__ == "__main__":
    main()
