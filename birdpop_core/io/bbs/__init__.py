"""The North American Breeding Bird Survey, as the USGS publishes it."""
