"""The estimator of Xu (2022): copula-graphic curves in kernel windows along a single index."""
