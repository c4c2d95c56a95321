"""The calibration of relative abundance against route counts."""
