"""What birdpop stores: output folders and draws."""
