"""Where samples come from. `client.Board` is the one client over every `source.Source`."""
