"""Data in, ``Result`` out. The engine never prints and never writes a file.

Names are imported on first use, so that light modules such as ``engine.errors`` do not load pandas.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import CensorIVError, DataError, EstimationError, SpecError
from .runtime import Runtime

if TYPE_CHECKING:
    from .analysis import analyze
    from .result import Result

__all__ = [
    "CensorIVError",
    "DataError",
    "EstimationError",
    "Result",
    "Runtime",
    "SpecError",
    "analyze",
]

_HOMES = {"analyze": ".analysis", "Result": ".result"}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(_HOMES[name], __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
