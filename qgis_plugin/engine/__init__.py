"""The ``birdpop`` command, which lives in a Python environment of its own: building, finding and running it."""
