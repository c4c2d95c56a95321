"""Forms, generated from the declarations of the tools."""
