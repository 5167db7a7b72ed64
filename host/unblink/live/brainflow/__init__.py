"""Any board that BrainFlow drives."""
