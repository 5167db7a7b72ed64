"""The client for a board, and its transports."""
