"""Fetching the published survey files and abundance rasters into a cache."""
