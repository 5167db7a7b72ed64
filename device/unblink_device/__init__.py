"""The firmware: ADS1299 driver, acquisition, commands and links. Runs under MicroPython."""
