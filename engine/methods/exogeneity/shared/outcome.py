"""The two statistics of a test, beside their null distribution."""

from __future__ import annotations

from dataclasses import dataclass

from ....core.arrays import Floats
from ....core.resampling import simulated_p_value

TESTS = ("ks", "cvm")


@dataclass(frozen=True, slots=True)
class RankTest:
    """Both statistics, in the order of ``TESTS``."""

    observed: Floats  # (tests,)
    null_draws: Floats  # (resamples, tests)

    @property
    def p_values(self) -> list[float]:
        return list(map(simulated_p_value, self.observed, self.null_draws.T))

    def p_value(self, test: str) -> float:
        return self.p_values[TESTS.index(test)]

    def rejects(self, test: str, level: float) -> bool:
        return self.p_value(test) <= round(1 - level, 12)
