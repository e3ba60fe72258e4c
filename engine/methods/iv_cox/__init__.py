"""Causal hazard ratios with an instrument, by presmoothing."""

from .analysis import CITATION, estimate
from .checks import check

__all__ = ["CITATION", "check", "estimate"]
