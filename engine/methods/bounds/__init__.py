"""Bounds on treatment effects when censoring may depend on the outcome (Xu 2022)."""

from .analysis import CITATION, estimate
from .checks import check

__all__ = ["CITATION", "check", "estimate"]
