"""Answers what a map's panel asks of a results folder: what it holds, and the trajectory of a feature or a polygon."""
