"""A Raspberry Pi Pico 2 W wired to an ADS1299 breakout."""

from unblink_device.boards import BoardProfile

BOARD = BoardProfile(
    "Pico 2 W with an ADS1299 breakout",
    spi=0, sck=18, mosi=19, miso=16, cs=17, drdy=20, reset=21, start=22, pwdn=26, led="LED",
    references=("srb1", "srb2", "differential"), baud=None, hard_irq=True,
)  # fmt: skip
