"""Indices and trends from counts."""
