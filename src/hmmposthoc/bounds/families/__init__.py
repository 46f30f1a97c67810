"""One module for each family of bounds. Each is an entry of `bounds.registry`."""
