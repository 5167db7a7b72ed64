"""The native kernels in C, and what builds them. None of it is installed."""
