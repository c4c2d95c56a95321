"""The steps from a file as somebody saved it to clean columns: bytes, rows, header, numbers, dates and text."""
