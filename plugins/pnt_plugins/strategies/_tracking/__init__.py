"""The machinery of `track`."""
