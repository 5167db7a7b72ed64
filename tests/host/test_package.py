"""The wheel, the examples, and the rules of the layout."""

import ast
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import httpx
import mne
import pytest

from signals import write_csv
from unblink.virtual.synthetic import NAMES, synthesize

ROOT = Path(__file__).parents[2]


def python(*words, **options):
    done = subprocess.run(
        [sys.executable, *map(str, words)], capture_output=True, text=True, check=False, **options
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_wheel_holds_all_that_the_commands_need(tmp_path):
    python("-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT)
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path / "site")
    there = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(tmp_path / "site")}}
    homes = python(
        "-c", "import unblink as a, unblink_core as b, unblink_device as c; print(a, b, c)", **there
    )
    assert homes.count(str(tmp_path)) == 3
    write_csv(tmp_path / "in.csv", synthesize(15).uv, NAMES)
    for command in (
        "demo --seconds 10",
        "clean in.csv -o o.bdf --report r.html",
        "validate --method auto",
        "deploy --board pico2w -o files",
    ):
        python("-m", "unblink", *command.split(), **there)
    assert (tmp_path / "files/main.py").exists()
    with subprocess.Popen(
        [sys.executable, "-m", "unblink", "app"], stdout=subprocess.PIPE, text=True, **there
    ) as app:
        address = httpx.URL(app.stdout.readline().strip())
        try:
            for url in (address, address.join("/static/main.js")):
                assert httpx.get(url, trust_env=False, timeout=30).status_code == 200
        finally:
            app.terminate()


def test_the_examples(tmp_path):
    examples, info = ROOT / "examples", mne.create_info(list(NAMES), 250, "eeg")
    mne.io.RawArray(synthesize(5).uv.T * 1e-6, info, verbose="error").save(tmp_path / "in_raw.fif")
    python(examples / "clean_with_mne.py", tmp_path / "in_raw.fif", tmp_path / "out_raw.fif")
    assert abs(mne.io.read_raw(tmp_path / "out_raw.fif").get_data()[:6]).max() < 150e-6
    assert "s  blink" in python(examples / "count_blinks.py")
    assert python(examples / "clean_brainflow.py").count("cleaned samples") == 4


@pytest.mark.parametrize(
    ("folder", "forbidden"),
    [
        ("core/unblink_core", {"unblink", "unblink_device", "scipy", "training", "jax"}),
        ("device", {"unblink", "numpy"}),
        ("host/unblink/reference", {"unblink", "unblink_core", ".."}),
    ],
)
def test_imports_point_one_way(folder, forbidden):
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
            if isinstance(node, ast.ImportFrom):
                names = ["." * node.level or node.module]
            assert not forbidden & {
                name if name[0] == "." else name.split(".")[0] for name in names
            }, path


def test_recordings_import_nothing_that_cleans():
    package = ROOT / "host/unblink"
    for path in (package / "recordings").rglob("*.py"):
        depth = len(path.relative_to(package).parts)
        imports = [n for n in ast.walk(ast.parse(path.read_text())) if type(n) is ast.ImportFrom]
        outside = {node.module for node in imports if node.level == depth}
        assert outside <= {"blocks", "errors", "files", "wording"}, path
