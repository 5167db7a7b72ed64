"""mpy-cross and mpremote against a raw REPL whose code runs in real MicroPython."""

import json
import runpy
import threading
from contextlib import contextmanager
from pathlib import Path

import pytest

from rigs import missing
from unblink.deployment import bundle, installer
from unblink.virtual.port import PtyPort
from unblink.virtual.runtime import Runtime

ROOT = Path(__file__).parents[2]
GUEST = """
import os, sys
os.mkdir("/flash")
os.chdir("/flash")
sys.path[:] = ["/flash/lib"]
printed = []
NAMES = {44: "ENOENT"}  # WebAssembly numbers its errors differently
scope = {"print": lambda *words, end="\\n": printed.append(" ".join(map(str, words)) + end)}
def answer(request, clock):
    del printed[:]
    try:
        exec(request["code"], scope)
    except Exception as error:
        reason = NAMES.get(error.args[0], error)
        return {"out": "", "error": "%s: %s" % (type(error).__name__, reason)}
    return {"out": "".join(printed), "error": ""}
"""


@contextmanager
def repl_board():
    runtime = Runtime("repl", prepare=lambda folder: (folder / "repl.py").write_text(GUEST))
    if runtime.fallback:
        missing(runtime.fallback)
    port, closing, banner = PtyPort(), threading.Event(), b"raw REPL; CTRL-B to exit\r\n>"

    def serve():
        code = b""
        while not closing.is_set():
            for byte in port.read(0.01):
                code += bytes([byte])
                if byte == 1:  # raw paste is declined, as by an older MicroPython
                    port.write(b"R\x00" if code.endswith(b"\x05A\x01") else banner)
                elif byte == 4 and code == b"\x04":
                    port.write(b"OK\r\nMPY: soft reboot\r\n" + banner)
                elif byte == 4:
                    done = runtime.ask({"code": code[:-1].decode()})
                    port.write("OK{out}\x04{error}\x04>".format(**done).encode())
                code = b"" if byte in (1, 3, 4) else code

    thread = threading.Thread(target=serve)
    thread.start()
    try:
        yield port.name, lambda code: "{out}{error}".format(**runtime.ask({"code": code})).strip()
    finally:
        closing.set()
        thread.join()
        port.close()
        runtime.close()


@pytest.fixture(autouse=True)
def no_restart_to_wait_for(monkeypatch):
    monkeypatch.setattr(installer, "_RESTART_S", 0)


def test_deploy_keeps_settings_and_a_strangers_main(unblink_cli):
    with repl_board() as (port, run):
        run("import os\nos.mkdir('lib')\nos.mkdir('lib/unblink_core')")
        run(
            "for name in ('main.py', 'unblink-a.store', 'lib/unblink_core/wire.py'):\n"
            " f = open(name, 'w')\n f.write('old')\n f.close()"
        )
        status, out, error = unblink_cli("deploy", "--port", port, "--board", "meower")
        assert status == 0 and "for Meower" in out and "main-before-unblink-1.py" in error, error
        assert (
            run("print(*sorted(os.listdir()))")
            == "lib main-before-unblink-1.py main.py unblink-a.store"
        )
        assert (
            run("print([n for n in os.listdir('lib/unblink_core') if n.startswith('wire')])")
            == "['wire.mpy']"
        )
        assert run("print(open('main.py').read())") == (ROOT / "device/main.py").read_text().strip()


def test_a_board_without_ulab_is_left_alone(unblink_cli):
    with repl_board() as (port, run):
        run("import sys, os\nsys.modules['ulab'] = os")
        status, _, error = unblink_cli("deploy", "--port", port, "--board", "pico2w")
        assert status == 2 and "no ulab" in error and "micropython-builder" in error
        assert run("print(os.listdir())") == "[]"


def test_a_users_own_board_is_one_file(unblink_cli, tmp_path):
    own = tmp_path / "mine.py"
    own.write_text(bundle.board_file("pico2w").read_text().replace("Pico 2 W", "My board"))
    assert unblink_cli("deploy", "-o", tmp_path / "out", "--board", own)[0] == 0
    assert b"My board" in (tmp_path / "out/lib/unblink_board.mpy").read_bytes()
    own.write_text("BOARD = 3")
    assert "defines no board" in unblink_cli("deploy", "-o", tmp_path / "again", "--board", own)[2]


def test_the_mip_package_lists_every_module():
    package = json.loads((ROOT / "package.json").read_text())
    sources = [path.relative_to(ROOT) for top in bundle.PACKAGES for path in top.rglob("*.py")]
    assert sorted(package["urls"]) == sorted(["/".join(p.parts[1:]), p.as_posix()] for p in sources)
    assert package["version"] == bundle.unblink_core.__version__


@pytest.mark.parametrize("name", bundle.board_names())
def test_the_wiring_diagrams_are_current(name):
    diagram = runpy.run_path(str(ROOT / "hardware/wiring.py"))["diagram"]
    drawn = diagram(bundle.load_board(bundle.board_file(name)))
    assert drawn == (ROOT / f"hardware/wiring/{name}.svg").read_text()
