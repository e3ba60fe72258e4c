"""The kernel estimator's sets, with the names that the report gives them."""

from __future__ import annotations

from dataclasses import dataclass

from ..kernel.nodes import Layout
from ..kernel.sets import QuantileSets


@dataclass(frozen=True, slots=True)
class Fit:
    terms: tuple[str, ...]
    time_label: str
    n_continuous: int
    n_discrete: int
    tau_step: float
    layout: Layout
    quantiles: list[QuantileSets]

    @property
    def taus(self) -> list[float]:
        return [each.tau for each in self.quantiles[0].by_tau]
