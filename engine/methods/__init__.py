"""The methods: one package each, entered through its ``analysis``. None imports another."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any, Protocol, cast

if TYPE_CHECKING:
    from ..data.sample import Sample
    from ..execution.runtime import Runtime
    from ..results.result import Findings


class Method(Protocol):
    """What a method's ``analysis.py`` exports. ``spec`` is of the method's own model."""

    CITATION: str

    def check(self, sample: Sample, spec: Any) -> None:
        """Raise ``DataError`` or ``SpecError`` for what can be refused without estimating."""

    def estimate(self, sample: Sample, spec: Any, runtime: Runtime) -> Findings:
        """Analyse a sample that passed ``check``. May raise ``EstimationError``."""


def load_method(name: str) -> Method:
    """Import a registered method, and only that one."""
    return cast(Method, import_module(f".{name}.analysis", __name__))
