"""Compare unblink's methods with MNE, meegkit and padasip, and rewrite docs/benchmarks.md.

Needs the `dev` extra, and the recordings, score.py and suite.py in ../shared. Our methods always
run; the peers' figures are cached.
"""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np
from tqdm import tqdm

from removers import corpus, evoked, movements, ours, peers, pictures, suites, tables
from removers.cache import remembered, versions
from removers.suites import Case, Clean, Suite
from removers.tables import Column, Figures
from unblink.errors import RecordingError
from unblink.files import write_text

PAGE = Path(__file__).resolve().parents[1] / "docs" / "benchmarks.md"
WORST = PAGE.parents[1] / "build" / "worst.png"

Remover = Callable[[Case], Clean | None]


def measure(remover: Remover, case: Case, suite: Suite) -> Figures:
    try:
        clean = remover(case)
    except RecordingError as error:  # a calibration that refuses the recording
        tqdm.write(f"{suite.title}, {case.name}: {error}", sys.stderr)
        return [np.nan] * len(suite.figures)
    return case.figures(clean) if clean else None


def measure_peers(case: Case, suite: Suite, fresh: bool) -> dict[str, Figures]:
    def run() -> dict[str, Figures]:
        return {name: measure(peer, case, suite) for name, peer in peers.PEERS.items()}

    key = f"{case.eog}".encode() + case.data.uv.tobytes() + Path(suites.__file__).read_bytes()
    return remembered(key, run, fresh)


def measure_all(suite: Suite, fresh: bool) -> list[Column]:
    columns = []
    for case in tqdm(suite.cases, suite.title, unit="recording", disable=None):
        results: dict[str, Figures] = {"nothing": case.figures(np.copy)}
        results |= {name: measure(method, case, suite) for name, method in ours.OURS.items()}
        columns.append(
            Column(case.name, suite.figures, results | measure_peers(case, suite, fresh))
        )
    return columns


def parts_of_page(fresh: bool) -> dict[str, str]:
    by_suite = {suite.title: measure_all(suite, fresh) for suite in suites.load_suites()}
    summary = [tables.medians(title, columns) for title, columns in by_suite.items()]
    no_eog, with_eog = by_suite["real, no EOG"], by_suite["real, with EOG"]
    default = (ours.AUTO_WITH_EOG, ours.AUTO)
    header = ["Recording", "Labelled blinks found", "Others found", "left, uncleaned", ours.AUTO]
    results = corpus.measure(fresh)
    pictures.draw_worst(results, WORST)
    return {
        "corpus": f"{corpus.overall(results)}\n\nMeasured with {versions()}.",
        "roles": corpus.by_role(results),
        "evoked": evoked.table(),
        "movements": movements.table(),
        "summary": tables.table(summary),
        "losses": tables.losses(summary, default, list(ours.OURS)),
        "no-eog": tables.table(no_eog),
        "with-eog": tables.table(with_eog),
        "evaluate": tables.markdown(header, ([k, *v] for k, v in ours.without_labels().items())),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fresh", action="store_true", help="run the peers again too")
    args = parser.parse_args()
    if not (suites.SHARED / "suite.py").exists():
        sys.exit(
            f"There is no suite.py in {suites.SHARED}. Put it, score.py and the recordings there."
        )
    parts = parts_of_page(args.fresh)
    print(
        parts["corpus"], parts["summary"], f"The worst recordings are drawn in {WORST}", sep="\n\n"
    )
    write_text(PAGE, tables.filled(PAGE.read_text(encoding="utf-8"), parts))


if __name__ == "__main__":
    main()
