"""The simulated hardware. It runs inside MicroPython, beside the firmware."""
