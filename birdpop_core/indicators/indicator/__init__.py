"""The multi-species indicator of Soldaat and others (2017)."""
