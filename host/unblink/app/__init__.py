"""The configuration app: a local web page over one board."""
