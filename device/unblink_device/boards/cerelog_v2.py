"""Cerelog ESP-EEG V2: an ESP32-S3. A switch on the PCB selects the montage, so SRB1 stays open.

Stock MicroPython copies its USB output to UART0 and waits for it, hence the baud rate.
"""

from unblink_device.boards import BoardProfile

BOARD = BoardProfile(
    "Cerelog ESP-EEG V2",
    spi=1, sck=12, mosi=11, miso=13, cs=10, drdy=14, reset=16, start=17, pwdn=15, led=18,
    references=("differential",), bias_sense=(0x01, 0x01), clock_out=True, baud=115200,
)  # fmt: skip
