"""What to estimate: the spec's grids and ranges of tau, with the defaults that the data set."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ....specs.methods.bounds import BoundsSpec
from ...core.arrays import Floats
from ...core.copulas import INDEPENDENCE, Archimedean, from_tau, tau_range
from ...core.errors import DataError
from .arms import Arm


@dataclass(frozen=True, slots=True)
class TauRange:
    low: float
    high: float


@dataclass(frozen=True, slots=True)
class Plan:
    family: str
    ranges: tuple[TauRange, ...]  # the copula section's range first
    horizon: float
    times: Floats
    quantiles: Floats
    effects: tuple[str, ...]

    @property
    def assumed(self) -> TauRange:
        return self.ranges[0]

    def copula(self, tau: float) -> Archimedean:
        """Return the family's member; independence is always one object, and so is fitted once."""
        copula = from_tau(self.family, tau)
        return INDEPENDENCE if copula.formulas is INDEPENDENCE.formulas else copula

    def grid(self, effect: str) -> Floats:
        """Return the times or levels at which an effect is evaluated."""
        grids = {"dte": self.times, "chte": self.times, "qte": self.quantiles}
        return grids.get(effect, np.array([self.horizon]))


def make_plan(arms: Sequence[Arm], spec: BoundsSpec) -> Plan:
    tuning = spec.tuning
    horizon = tuning.horizon or _default_horizon(arms)
    ranges = [tau_range(spec.copula), *tuning.tau_ranges]
    effects = ("rmst", "dte", "qte", "chte")
    return Plan(
        family=spec.copula.family,
        ranges=tuple(dict.fromkeys(TauRange(*ends) for ends in ranges)),
        horizon=horizon,
        times=np.array(tuning.times or [*(horizon * k / 20 for k in range(2, 20)), horizon]),
        quantiles=np.array(tuning.quantiles),
        effects=(*effects, "truncated_mean") if tuning.variant == "paper" else effects,
    )


def _default_horizon(arms: Sequence[Arm]) -> float:
    shortest = min(arms, key=lambda arm: arm.percentile(90))
    if shortest.percentile(90) == 0:
        raise DataError(
            f"at least 90% of the times are 0 where {shortest.label}, so the default horizon "
            "would be 0. Check the time column, or set tuning.horizon.",
            key="data.time",
        )
    return shortest.percentile(90)
