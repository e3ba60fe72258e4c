"""The adjusted test: regressions on the covariates take the place of exact cells."""
