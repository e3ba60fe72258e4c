"""The effect of when treatment starts on a censored duration, by an instrument."""

from .analysis import CITATION, estimate
from .checks import check

__all__ = ["CITATION", "check", "estimate"]
