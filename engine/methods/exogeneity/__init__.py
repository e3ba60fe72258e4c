"""Is treatment endogenous at all? A rank test for censored durations."""

from .analysis import estimate
from .checks import check

CITATION = (
    "Crommen, G., Florens, J.-P. and Van Keilegom, I. "
    "Tests of exogeneity in duration models with censored data."
)

__all__ = ["CITATION", "check", "estimate"]
