"""The command and data files of TRIM for Windows."""
