import re

import numpy as np
import pytest

from signals import write_csv
from unblink.evaluation.blink_finder import find_blinks
from unblink.evaluation.metrics import removal_ratios
from unblink.virtual.synthetic import NAMES, synthesize


def test_every_method_is_scored_on_one_self_contained_page(unblink_cli, tmp_path):
    source = write_csv(tmp_path / "<i>.csv", synthesize(50).uv, ["<script>$a$", *NAMES[1:]])
    status, out, _ = unblink_cli("evaluate", source, "-o", tmp_path / "r.html")
    rows = {row[0]: row[1:] for row in map(str.split, out.splitlines()) if row}
    assert status == 0 and float(rows["none"][0]) > 5
    for method in ("auto", "rls", "els", "kalman", "template"):
        left, kept = map(float, rows[method][:2])
        assert left < 2.5 and kept > 0.3
    page = (tmp_path / "r.html").read_text()
    assert "<script" not in page and "<i>.csv" not in page and "&lt;script&gt;" in page
    assert not re.search(r"""(src|href)=["']https?:""", page)


@pytest.mark.parametrize(
    "uv", [np.zeros((3000, 2)), synthesize(1).uv[:, :2], synthesize(20, blink_every_s=0).uv[:, 4:6]]
)
def test_a_report_on_nothing_much_says_so(unblink_cli, tmp_path, uv):
    source = write_csv(tmp_path / "in.csv", uv, ["A", "B"])
    assert (
        unblink_cli("clean", source, "-o", tmp_path / "o.csv", "--report", tmp_path / "r.html")[0]
        == 0
    )
    assert re.search("No (usable EEG|blinks|quiet EEG)", (tmp_path / "r.html").read_text())


def test_blinks_are_found_without_labels():
    made = synthesize(60)
    peaks = find_blinks(-made.uv, 250, np.ones(15_000, bool)).peaks[:, None]
    hits = (peaks > made.blinks[:, 0]) & (peaks < made.blinks[:, 1])
    assert hits.any(axis=1).all() and hits.any(axis=0).mean() > 0.9


def test_the_papers_ratios():
    assert removal_ratios(np.array([4.0]), np.array([1.0])) == (9, 9 / 16)
