"""Each estimator's results, with the names that the report gives them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ..kernel.nodes import Layout
    from ..kernel.sets import QuantileSets
    from ..orthogonal.estimates import QuantileFit
    from ..orthogonal.fit import ProcessFit


@dataclass(frozen=True, slots=True)
class _Model:
    terms: tuple[str, ...]
    labels: dict[str, str]  # of the terms, for figures
    time_label: str
    tau_step: float


@dataclass(frozen=True, slots=True)
class KernelFit(_Model):
    n_continuous: int
    n_discrete: int
    layout: Layout
    quantiles: list[QuantileSets]

    @property
    def taus(self) -> list[float]:
        return [each.tau for each in self.quantiles[0].by_tau]


@dataclass(frozen=True, slots=True)
class OrthogonalFit(_Model):
    spline_terms: frozenset[str]
    partners: dict[str, list[str]]  # the terms that a term is multiplied by
    covariates: dict[str, str]  # the one that each plain term belongs to
    is_weighted: bool
    is_clustered: bool
    has_drop_out: bool
    has_administrative: bool
    process: ProcessFit

    @property
    def is_independent(self) -> bool:
        """Whether the only fit asked for is the one under independent censoring."""
        first = self.quantiles[0]
        return len(first.by_tau) == 1 and first.by_tau[0] is first.independent

    @property
    def quantiles(self) -> tuple[QuantileFit, ...]:
        return self.process.quantiles

    @property
    def taus(self) -> list[float]:
        return [each.tau for each in self.quantiles[0].by_tau]
