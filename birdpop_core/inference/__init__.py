"""Numerical methods that know nothing of birds."""
