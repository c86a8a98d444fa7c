"""Probing a real network until stopped, and announcing what changes."""
