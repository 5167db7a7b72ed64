"""Offline learning: what needs more data than a board can hold."""
