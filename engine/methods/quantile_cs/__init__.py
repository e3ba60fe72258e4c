"""Confidence sets for quantile regression when censoring may depend on the duration."""

from .analysis import estimate
from .checks import check

CITATION = (
    "Fan, Y. and Liu, R. (2013). Partial identification and inference in censored quantile "
    "regression: a sensitivity analysis. Working Paper 141, Center for Statistics and the Social "
    "Sciences, University of Washington."
)

__all__ = ["CITATION", "check", "estimate"]
