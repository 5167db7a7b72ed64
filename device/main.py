"""Runs at power-on. Ctrl-C on the serial port ends it and gives the REPL back."""

from unblink_device.boot import run

run()
