"""How much self-selection a test could have detected.

Let r be what instruments and covariates leave unexplained of taking a treatment level, and let
self-selection add rho * r to the log hazard. With first-stage coefficients pi and partial R^2,

- the naive log hazard ratio of that level is biased by b = rho * (1 - R^2), and
- given treatment and covariates, the instruments have the log hazard ratios -rho * pi.

The tests see only the second. A narrow interval for it says nothing if pi is near 0, so power is
stated in terms of the first. Both lines are first-order approximations.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from ....core.arrays import Floats

POWER = 0.8
LARGEST_BIAS = math.log(5)  # a test that would miss this much has no power worth the name
_SMALLEST_BIAS = math.log(1.01)
_ROUNDING = 1e-9


@dataclass(frozen=True, slots=True)
class FirstStage:
    """The linear regression of one treatment level's indicator on instruments and covariates."""

    level: int
    coefficients: Floats  # of the instrument's columns
    unexplained: float  # 1 - partial R^2
    chi_square: float  # of the coefficients
    df: int
    p_value: float

    @property
    def f_statistic(self) -> float:
        return self.chi_square / self.df if self.df else 0.0

    @property
    def leaves_a_choice(self) -> bool:
        return self.unexplained > _ROUNDING

    @property
    def trace(self) -> Floats:
        """The instruments' log hazard ratios per unit of bias.

        Noise alone gives F = 1, so that share of the squared coefficients is taken off.
        """
        signal = 1 - 1 / self.f_statistic if self.f_statistic > 1 else 0.0
        return -math.sqrt(signal) * self.coefficients / self.unexplained


def levels_to_describe(n_levels: int) -> range:
    """Each level is set against all others; with two, one is the mirror of the other."""
    return range(n_levels == 2, n_levels)


def detectable_bias(power: Callable[[float], float], steps: int) -> float:
    """Bisect for the bias at which ``power`` reaches 80%; infinite if beyond ``LARGEST_BIAS``."""
    if power(LARGEST_BIAS) < POWER:
        return math.inf
    low, high = _SMALLEST_BIAS, LARGEST_BIAS
    for _ in range(steps):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if power(middle) < POWER else (low, middle)
    return math.sqrt(low * high)


@dataclass(frozen=True, slots=True)
class Detectable:
    """The least bias in a level's naive log hazard ratio that is detected 80% of the time."""

    stage: FirstStage
    bias: float  # infinite beyond ``LARGEST_BIAS``; NaN if it was not computed


def weakest(stages: Iterable[FirstStage]) -> FirstStage:
    return min(stages, key=lambda each: each.f_statistic)
