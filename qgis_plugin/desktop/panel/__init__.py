"""The results panel: the trajectory and the numbers of whatever is clicked, drawn or selected on the map."""
