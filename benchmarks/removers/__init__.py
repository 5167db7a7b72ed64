"""The parts of cleaning.py: what is compared, on which data, and how the tables are made."""
