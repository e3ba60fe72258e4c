"""Quantile regression on pseudo-values that correct for dependent censoring."""
