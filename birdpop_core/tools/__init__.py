"""The tool declarations, one file a tool. Every front end is generated from them."""
