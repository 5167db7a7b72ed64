"""Metrics, reports, and validation against the reference."""
