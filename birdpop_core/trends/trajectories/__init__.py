"""Yearly indices of strata and regions, from a spatial hierarchical model of counts."""
