"""Many species as one number."""
