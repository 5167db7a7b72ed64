"""Draws a board profile as a wiring diagram.

python hardware/wiring.py               redraws the built-in boards, in hardware/wiring/
python hardware/wiring.py my_board.py   prints the SVG for your own
"""

import sys
from html import escape
from pathlib import Path

from unblink.deployment.bundle import board_file, board_names, load_board
from unblink.errors import UnblinkError
from unblink_device.boards import BoardProfile

FOLDER = Path(__file__).parent / "wiring"
_ROW, _TOP, _LEFT, _RIGHT = 30, 105, 200, 440


def _wires(board: BoardProfile) -> list[tuple[str, str, str]]:
    """The processor's end, the chip's end with its TQFP-64 pins, and the direction."""

    def wire(pin: int | None, chip: str, way: str = "out", tied: str = "") -> tuple[str, str, str]:
        return (tied, chip, "") if pin is None else (f"GPIO {pin}", chip, way)

    chained = len(board.cs) > 1
    return [
        wire(board.sck, "SCLK (40)"),
        wire(board.mosi, "DIN (34)"),
        wire(board.miso, "DOUT (43)" + " of chip 1" * chained, "in"),
        *(wire(pin, "CS (39)" + f" of chip {n}" * chained) for n, pin in enumerate(board.cs, 1)),
        wire(board.drdy, "DRDY (47)" + " of chip 1" * chained, "in"),
        wire(board.reset, "RESET (36)", tied="3.3 V"),
        wire(board.start, "START (38)", tied="GND"),
        wire(board.pwdn, "PWDN (35)", tied="3.3 V"),
        ("3.3 V", "DVDD (48, 50)", ""),
        ("GND", "DGND (33, 49, 51)", ""),
    ]


def _text(x: int, y: int, text: str, anchor: str = "start", weight: str = "normal") -> str:
    return (
        f'<text x="{x}" y="{y}" text-anchor="{anchor}" font-weight="{weight}">{escape(text)}</text>'
    )


def diagram(board: BoardProfile) -> str:
    wires = _wires(board)
    bottom = _TOP + _ROW * len(wires)
    notes = [
        f"SPI {board.spi}, mode 1, {board.spi_hz / 1e6:g} MHz. Reference: {board.references[0]}.",
        "Each further chip: DOUT to DAISY_IN (41) of the one before; CLK (37) from chip 1."
        if len(board.cs) > 1
        else "CLKSEL (52) to 3.3 V. DAISY_IN (41) to ground.",
        "AVDD to AVSS: a quiet 5 V. Battery power only while electrodes are worn.",
    ]
    height = bottom + 22 * len(notes) + 25
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 660 {height}" width="660" '
        'font-family="sans-serif" font-size="14">',
        '<rect width="100%" height="100%" fill="white"/>',
        _text(20, 30, board.name, weight="bold"),
    ]
    for x, width, title in ((20, _LEFT - 20, "Processor"), (_RIGHT, 200, "ADS1299")):
        parts.append(
            f'<rect x="{x}" y="50" width="{width}" height="{bottom - 60}" rx="8" fill="#eef2f7" '
            'stroke="#556"/>'
        )
        parts.append(_text(x + width // 2, 75, title, "middle", "bold"))
    for row, (processor, chip, way) in enumerate(wires):
        y, colour = _TOP + _ROW * row, "#14538f" if way else "#a33"
        head = {"out": f"M{_RIGHT} {y}l-10 -4v8z", "in": f"M{_LEFT} {y}l10 -4v8z", "": ""}[way]
        parts.append(f'<path d="M{_LEFT} {y}H{_RIGHT}{head}" stroke="{colour}" fill="{colour}"/>')
        parts += [_text(_LEFT - 10, y + 5, processor, "end"), _text(_RIGHT + 10, y + 5, chip)]
    parts += [_text(20, bottom + 20 + 22 * n, note) for n, note in enumerate(notes)]
    return "\n".join([*parts, "</svg>\n"])


def main(names: list[str]) -> None:
    if names:
        print(diagram(load_board(board_file(names[0]))), end="")
        return
    for name in board_names():
        (FOLDER / f"{name}.svg").write_text(diagram(load_board(board_file(name))))


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except UnblinkError as error:
        sys.exit(str(error))
