"""Defaults that every estimator and tool shares."""

DEFAULT_LEVEL = 0.95
DEFAULT_SEED = 1966
DEFAULT_SNAP_KM = 15
