"""Options that several tools share, and the reading of the inputs that they name."""
