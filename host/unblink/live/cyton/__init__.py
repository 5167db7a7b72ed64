"""A stock OpenBCI Cyton."""
