"""Checks and measurements of a board: its ADC, its agreement with the reference, its cost."""
