"""Web maps that need no tile server."""
