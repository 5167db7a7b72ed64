"""Cerelog ESP-EEG V1: an ESP32 behind a CH340, with the reference on SRB1. Not isolated."""

from unblink_device.boards import BoardProfile

BOARD = BoardProfile(
    "Cerelog ESP-EEG V1",
    spi=2, sck=18, mosi=23, miso=19, cs=5, drdy=27, reset=12, start=14, pwdn=13, led=17,
    references=("srb1",), clock_out=True,
)  # fmt: skip
