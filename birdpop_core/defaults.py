"""Defaults that every estimator and tool shares."""

from typing import Final

DEFAULT_LEVEL = 0.95
DEFAULT_SEED = 1966
DEFAULT_SNAP_KM = 15
#: The one that predicts held-out counts better in ``benchmarks/trajectories_held_out.py``.
DEFAULT_TRAJECTORY_MODEL: Final = "first-difference"

#: The probability of its sign at which a cell counts as declining or increasing: its 95% interval excludes zero.
SURE = 0.975
