"""The estimator of the paper: conditional curves, their quantiles, then Cox on proxies."""
