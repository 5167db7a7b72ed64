"""What the virtual board cannot show, in Unix MicroPython: the heap lock, and the main loop."""

import ast
import subprocess
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

from rigs import stock_micropython

ROOT = Path(__file__).parents[2]


def micropython(script, folder):
    paths = [str(ROOT / "core"), str(ROOT / "device")]
    command = [stock_micropython(), "-c", f"import sys\nsys.path += {paths}\n{script}"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout.split()


def test_the_drdy_handler_allocates_nothing(tmp_path):
    script = """
import io, micropython, time
from unblink_device.ring import filler, ring
class Bus:
    spi, drdy, selects = io.BytesIO(bytes(2700)), int, [abs, abs]
slots = ring(27, 10, 3)
filling = filler(Bus, slots[0], True, time.ticks_us)
next(filling)
handler = filling.send
def fill():
    micropython.heap_lock()
    for _ in range(50):
        handler(None)
    micropython.heap_unlock()
fill()
print(Bus.spi.tell() // 27, all([slot.full for slot in slots]))
"""
    assert micropython(script, tmp_path) == ["30", "True"]


BOARD_THAT_DOES = """
class Fake:
    led = restart_ms = None
    fault = ""
    def __init__(self):
        self.BOARD = self.engine = self
        self.polls = 0
    def __getattr__(self, name):
        return lambda *args, **options: print(name) or self
    def Firmware(self, device, on_contact):
        return self
    def restore(self, refusal):
        print("safe" if "ZeroDivisionError" in refusal else "restore")
    def poll(self):
        self.polls += 1
        if self.polls %% 2 == 0:
            %s
    def reset(self):
        print("reset")
        raise SystemExit
fake = Fake()
for name in ("machine", "unblink_board", "unblink_device.firmware"):
    sys.modules[name] = fake
import unblink_device.boot as boot
boot._build = lambda board, radio: fake
for _ in range(4):
    try:
        boot.run()
        print("repl")
    except (SystemExit, ZeroDivisionError):
        pass
"""


def test_ctrl_c_restarts_into_the_repl_once_and_the_watchdog_is_fed(tmp_path):
    life = ["restore", "WDT", "feed", "feed", "stop", "reset"]
    assert micropython(BOARD_THAT_DOES % "raise KeyboardInterrupt", tmp_path) == [*life, "repl"] * 2


def test_an_exception_soon_after_each_start_leads_to_a_safe_one(tmp_path):
    lives = [word for word in micropython(BOARD_THAT_DOES % "1 / 0", tmp_path) if word[0] in "rs"]
    assert lives == ["restore"] * 3 + ["safe"]


def test_main_makes_ctrl_c_harmless_before_it_imports_the_firmware(tmp_path):
    script = f"""
class Module:
    def __getattr__(self, name):
        return lambda *args: print(name, *args)
class Boot:
    def __getattr__(self, name):
        print("imported")
        return int
sys.modules.update({{"micropython": Module(), "unblink_device.boot": Boot()}})
exec(open({str(ROOT / "device/main.py")!r}).read())
"""
    assert micropython(script, tmp_path)[:3] == ["kbd_intr", "-1", "imported"]


def test_packing_the_heap_puts_back_the_threshold_for_collecting(tmp_path):
    script = """
import gc
from unblink_device import heap
gc.threshold(64_000)
for heap._ROOMY_BYTES in (0, 1 << 29):
    with heap.Packing():
        with heap.Packing():
            pass
        print(gc.threshold() < 64_000)
    print(gc.threshold())
"""
    assert micropython(script, tmp_path) == ["False", "64000", "True", "64000"]


def test_the_firmware_has_no_circle_of_imports():
    top, needs = ROOT / "device", {}
    for path in top.rglob("*.py"):
        package = ".".join(path.relative_to(top).parts[:-1])
        found = needs[f"{package}.{path.stem}".removesuffix(".__init__")] = set()
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.level:
                module = resolve_name("." * node.level + (node.module or ""), package)
                found |= {module, *(f"{module}.{each.name}" for each in node.names)}
    order = list(TopologicalSorter(needs).static_order())
    assert order.index("unblink_device.commands") < order.index("unblink_device.firmware")
