"""The Canadian maximum-likelihood index: a weighted Poisson model with a route jackknife."""
