"""Confidence sets for quantile regression when censoring may depend on the duration."""
