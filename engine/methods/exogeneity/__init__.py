"""Is treatment endogenous at all? A rank test for censored durations."""

from .analysis import CITATION, estimate
from .checks import check

__all__ = ["CITATION", "check", "estimate"]
