"""The observed statistics and their null distribution, under each assumed copula."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....core.arrays import Floats
from ....core.copulas import INDEPENDENCE, Archimedean
from ....core.resampling import resample
from ....execution.runtime import Runtime
from ..shared.outcome import TESTS, RankTest
from .curves import CopulaCurves, Counts, count_rows, kaplan_meier_curves
from .options import Options
from .schemes import null_scheme
from .statistic import Ranks, rank_slots, statistics
from .strata import Strata


@dataclass(frozen=True, slots=True)
class Fit:
    strata: Strata
    counts: Counts
    survival: Floats  # Kaplan-Meier
    ranks: Ranks
    test: RankTest  # under independent censoring
    sensitivity: dict[float, RankTest]  # by tau, on the same resamples

    @property
    def top_ranks(self) -> Floats:
        """The largest rank that follow-up reaches in each stratum."""
        ranks: Floats = 1.0 - self.survival[-1, self.strata.slot_start[1:] - 1]
        return ranks


def run_tests(strata: Strata, options: Options, runtime: Runtime | None = None) -> Fit:
    dependent = [each for each in options.copulas if each.formulas is not INDEPENDENCE.formulas]
    copula_curves = CopulaCurves(strata) if dependent else None

    def all_curves(counts: Counts) -> list[Floats]:
        others = [copula_curves(counts, each) for each in dependent] if copula_curves else []
        return [kaplan_meier_curves(strata, counts), *others]

    counts = count_rows(strata, strata.row_slot, strata.row_event, strata.row_arm)
    curves = all_curves(counts)
    ranks = [rank_slots(survival, counts, options) for survival in curves]
    observed = [statistics(strata, *pair, options) for pair in zip(curves, ranks, strict=True)]
    draw = null_scheme(options.scheme, strata, counts, curves[0])
    keeps_ranks = options.scheme == "permutation"  # it leaves each stratum's outcomes as they are

    def replicate(rng: np.random.Generator) -> Floats:
        drawn = draw(rng)
        values = np.empty((len(curves), len(TESTS)))
        for which, survival in enumerate(all_curves(drawn)):
            drawn_ranks = ranks[which] if keeps_ranks else rank_slots(survival, drawn, options)
            values[which] = statistics(strata, survival, drawn_ranks, options)
        return values

    runtime = runtime or Runtime()
    draws = resample(replicate, resamples=options.resamples, seed=options.seed, runtime=runtime)

    def test_under(copula: Archimedean) -> RankTest:
        which = 1 + dependent.index(copula) if copula in dependent else 0
        return RankTest(observed[which], draws.values[:, which])

    sensitivity = {copula.tau: test_under(copula) for copula in options.copulas}
    return Fit(strata, counts, curves[0], ranks[0], test_under(INDEPENDENCE), sensitivity)
