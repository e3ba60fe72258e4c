"""Data in, ``Result`` out. The engine never prints and never writes a file.

Names are imported on first use, so that light modules such as ``core.errors`` do not load pandas.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .core.errors import CensorIVError, DataError, EstimationError, SpecError
from .execution.old_paths import keep_old_paths
from .execution.runtime import Runtime

if TYPE_CHECKING:
    from .analysis import analyze
    from .results.result import Result

__all__ = [
    "CensorIVError",
    "DataError",
    "EstimationError",
    "Result",
    "Runtime",
    "SpecError",
    "analyze",
]

_HOMES = {"analyze": ".analysis", "Result": ".results.result"}

keep_old_paths(__name__)


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(_HOMES[name], __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
