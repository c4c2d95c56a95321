"""Exponential growth models for single series (Humbert, Mills, Horne and Dennis 2009)."""
