"""The estimator of Fan and Liu (2013): a test at a few covariate points, inverted."""
