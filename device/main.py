"""Runs at power-on. Ctrl-C on the serial port ends it and gives the REPL back."""

from micropython import kbd_intr

kbd_intr(-1)  # before anything slow: a host's frames may hold the byte of Ctrl-C

from unblink_device.boot import run  # noqa: E402

run()
