"""The real firmware over a simulated ADS1299, and signals to feed it."""
