"""Simulated surveys with a known truth."""
