"""The change in growth rate between two periods."""
