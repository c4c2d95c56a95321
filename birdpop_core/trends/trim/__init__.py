"""TRIM: loglinear trends and indices from counts with gaps (Pannekoek, Bogaart and van der Loo)."""
