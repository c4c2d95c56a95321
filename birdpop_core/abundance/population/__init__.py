"""Birds in every place and year: a calibration that varies in space, times regional trajectories."""
