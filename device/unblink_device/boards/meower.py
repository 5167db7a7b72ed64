"""Meower: an ESP32-C3 and two daisy-chained chips, the second clocked by the first.

Stock MicroPython copies its USB output to UART0 and waits for it, hence the baud rate.
"""

from unblink_device.boards import BoardProfile

BOARD = BoardProfile(
    "Meower",
    spi=1, sck=10, mosi=6, miso=2, cs=(1, 5), drdy=3, reset=7, start=0, pwdn=8, led=20,
    spi_hz=2_000_000, references=("srb2", "differential"), clock_out=True, baud=115200,
)  # fmt: skip
