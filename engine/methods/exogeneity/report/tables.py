"""The tables that both exogeneity tests write."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from ....core.log_rank import ChiSquare
from ....data.sample import Factor
from ..shared.outcome import TESTS, RankTest
from ..shared.power import LARGEST_BIAS, POWER, Detectable, FirstStage

_NOTHING_TO_COMPARE = "no two groups are at risk together when an exit occurs"

CheckRow = tuple[str, str, float, int, float, str]


def tests_table(test: RankTest, decides: str) -> pd.DataFrame:
    p_values, resamples = np.array(test.p_values), len(test.null_draws)
    return pd.DataFrame(
        {
            "test": TESTS,
            "statistic": test.observed,
            "p_value": p_values,
            "p_value_mc_error": np.sqrt(p_values * (1 - p_values) / resamples),
            "resamples": resamples,
            "decides": [name == decides for name in TESTS],
        }
    )


def null_draws_table(test: RankTest) -> pd.DataFrame:
    replicate = np.arange(1, len(test.null_draws) + 1)
    return pd.DataFrame(
        {"replicate": replicate, **dict(zip(TESTS, test.null_draws.T, strict=True))}
    )


def check_row(name: str, test: ChiSquare, covariates: str = "all") -> CheckRow:
    note = "" if test.df else _NOTHING_TO_COMPARE
    return name, covariates, test.statistic, test.df, test.p_value, note


def strength_row(name: str, stage: FirstStage, treatment: Factor) -> CheckRow:
    if not stage.df:
        return name, "all", math.nan, 0, math.nan, "too few clusters or values to compare"
    weakest = f"for the level that is moved least, {treatment.levels[stage.level]}"
    note = weakest if len(treatment.levels) > 2 else ""
    return name, "all", stage.chi_square, stage.df, stage.p_value, note


def diagnostics_table(rows: Iterable[CheckRow]) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=["check", "covariates", "statistic", "df", "p_value", "note"])


def power_table(detectable: Sequence[Detectable], treatment: Factor) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "treatment": treatment.levels[each.stage.level],
            "first_stage_f": each.stage.f_statistic,
            "partial_r2": 1 - each.stage.unexplained,
            "power": POWER,
            "detectable_bias": math.exp(each.bias) if math.isfinite(each.bias) else math.nan,
            "note": _power_note(each),
        }
        for each in detectable
    )


def _power_note(detectable: Detectable) -> str:
    if not detectable.stage.leaves_a_choice:
        return "instrument and covariates determine who has this level"
    if math.isinf(detectable.bias):
        return f"not even a factor of {math.exp(LARGEST_BIAS):g} would be detected that often"
    return "not simulated, since the test rejects" if math.isnan(detectable.bias) else ""
