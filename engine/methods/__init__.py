"""The methods. Each is a package that follows ``Method``, and none imports another."""

from __future__ import annotations

from importlib import import_module
from typing import Any, Protocol, cast

from ..data.sample import Sample
from ..result import Findings
from ..runtime import Runtime


class Method(Protocol):
    """What a method's package exports. ``spec`` is an instance of the method's own model."""

    CITATION: str

    def check(self, sample: Sample, spec: Any) -> None:
        """Raise ``DataError`` or ``SpecError`` for what can be refused without estimating."""

    def estimate(self, sample: Sample, spec: Any, runtime: Runtime) -> Findings:
        """Analyse a sample that passed ``check``. May raise ``EstimationError``."""


def load_method(name: str) -> Method:
    """Import a registered method, and only that one."""
    return cast(Method, import_module(f".{name}", __name__))
