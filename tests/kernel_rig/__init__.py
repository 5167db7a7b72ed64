"""What holds every back end of the kernels to the same answers."""
