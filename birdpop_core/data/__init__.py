"""What every estimator takes or gives: counts, site covariates and annual indices."""
