"""Measured networks: a diagnosis of given results, and probing once or continuously."""
