"""Notebook widgets for birdpop."""
