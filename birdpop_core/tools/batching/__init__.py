"""The machinery of the ``batch`` tool."""
