"""Detection factors, the Partners in Flight formula and the calibration of relative abundance."""
