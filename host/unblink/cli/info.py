"""unblink info: what a board is, how it is set, and how it is doing."""

import argparse
import json
import math
from typing import Any

from ..blocks import Flag
from ..live.client import Board
from ..wording import shown
from . import show
from .options import add_port


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_port(parser)
    parser.add_argument("--impedance", action="store_true", help="also measure the electrodes")
    parser.add_argument("--json", action="store_true", help="print JSON, not a list")


def run(args: argparse.Namespace) -> None:
    with Board.open(args.port) as board:
        info = board.info()
        if args.impedance:
            ohms = board.impedances().items()
            info["ohms"] = {name: round(z) if math.isfinite(z) else None for name, z in ohms}
    if args.json:
        print(json.dumps(info, indent=2))
    else:
        show(*(f"{name:14}{value}" for name, value in _facts(info) if value))


def _facts(info: dict[str, Any]) -> list[tuple[str, str]]:
    status, settings = info["status"], info["settings"]
    flags = zip(settings["names"], status.get("flags", ()), strict=False)
    ohms = info.get("ohms", {}).items()
    return [
        ("board", f"{info['board']}, {info['inputs']} inputs, serial {info['serial']}"),
        ("firmware", f"{info['firmware']} in {info['runtime']}" * bool(info["can"])),
        ("cleaned on", info["runtime"] * (not info["can"])),
        ("kernels", info.get("kernels", "")),
        ("BLE", info["ble"] or "off" * ("ble" in info["can"])),
        ("polarity", "inverted: the reference is on SRB2" * (info["polarity"] < 0)),
        ("profile", ", ".join(info["profile"]) or "none"),
        ("delay", f"{status['delay'] * 1e3:.0f} ms" if "delay" in status else ""),
        ("load", f"{status['load']:.0%}" if "load" in status else ""),
        ("flagged", ", ".join(f"{name} {Flag(flag).name}" for name, flag in flags if flag)),
        ("fault", status["fault"]),
        ("warning", info["warning"]),
        *(("note", note) for note in info["notes"]),
        *((name, shown(settings[name]) or "none") for name in sorted(settings)),
        *((name, "detached" if z is None else f"{z / 1e3:.0f} kΩ") for name, z in ohms),
    ]
