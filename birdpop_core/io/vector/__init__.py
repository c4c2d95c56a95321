"""The readers of users' points, lines and polygons."""
