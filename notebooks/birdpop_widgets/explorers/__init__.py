"""Maps that answer a click."""
