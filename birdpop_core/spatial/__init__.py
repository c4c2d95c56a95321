"""Route buffers, area-weighted extraction, zonal totals and degree blocks."""
