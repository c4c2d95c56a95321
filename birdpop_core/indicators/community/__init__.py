"""Total birds and birds lost, after Rosenberg and others (2019)."""
