"""Bias, spread, coverage and rejection rates of a study, with their Monte Carlo errors.

The errors are those of Morris, White and Crowther (2019, Stat. Med. 38, 2074-2102), with the
delta method for the RMSE.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import astuple, fields

import numpy as np
import pandas as pd

from ..core.arrays import Floats
from ..core.errors import EstimationError
from ..results.result import Notice
from .study import Mark, Replication, Scenario


def replications_table(replications: Sequence[Replication]) -> pd.DataFrame:
    """Return one row per replication and quantity."""
    rows = [(r.scenario, r.number + 1, *astuple(mark)) for r in replications for mark in r.marks]
    columns = ["scenario", "replication", *(field.name for field in fields(Mark))]
    return pd.DataFrame(rows, columns=columns)


def study_table(scenarios: Sequence[Scenario], marks: pd.DataFrame) -> pd.DataFrame:
    """Summarise ``replications_table`` by scenario and quantity."""
    by_name = {scenario.name: scenario for scenario in scenarios}
    n_scored = marks.groupby("scenario")["replication"].nunique()
    rows = []
    for (name, quantity), part in marks.groupby(["scenario", "quantity"], sort=False):
        scenario = by_name[name]
        estimate, truth, squared_error, covered, rejected = (
            part[field.name].dropna().to_numpy() for field in fields(Mark)[1:]
        )
        errors = (part["estimate"] - part["truth"]).dropna().to_numpy()
        sd = _sd(errors if errors.size else estimate)
        rmse = math.sqrt(_mean(squared_error))
        n_used = max(estimate.size, covered.size, rejected.size)
        n_without = len(part) - estimate.size if estimate.size else 0
        rows.append(
            {
                "scenario": name,
                "design": scenario.design,
                "n": scenario.n,
                "quantity": quantity,
                "replications": n_used,
                "failed": scenario.replications - int(n_scored[name]),
                "truth": _mean(truth),
                "mean": _mean(estimate),
                "bias": _mean(errors),
                "bias_mc_error": _error_of_mean(errors),
                "sd": sd,
                "sd_mc_error": sd / math.sqrt(2 * max(estimate.size - 1, 1)),
                "rmse": rmse,
                "rmse_mc_error": _error_of_mean(squared_error) / (2 * rmse) if rmse else 0.0,
                "coverage": _mean(covered),
                "coverage_mc_error": _error_of_share(covered),
                "rejection_rate": _mean(rejected),
                "rejection_rate_mc_error": _error_of_share(rejected),
                "note": (f"{n_without} replications gave no finite estimate; " if n_without else "")
                + "empty cells do not apply to this quantity",
            }
        )
    return pd.DataFrame(rows)


def study_warnings(replications: Sequence[Replication]) -> list[Notice]:
    """Report failed replications. Raises ``EstimationError`` if none succeeded."""
    failed = [each for each in replications if each.failure]
    if len(failed) == len(replications):
        raise EstimationError(f"every replication failed. The first: {failed[0].failure}")
    totals = Counter(each.scenario for each in replications)
    first_failure = {each.scenario: each.failure for each in reversed(failed)}
    return [
        Notice(
            "failed_replications",
            f"In {name}, {count:,} of {totals[name]:,} replications failed and are left out of "
            f"the figures. The first: {first_failure[name]}",
        )
        for name, count in Counter(each.scenario for each in failed).items()
    ]


def _mean(values: Floats) -> float:
    return float(values.mean()) if values.size else math.nan


def _sd(values: Floats) -> float:
    return float(np.std(values, ddof=1)) if values.size > 1 else math.nan


def _error_of_mean(values: Floats) -> float:
    return _sd(values) / math.sqrt(max(values.size, 1))


def _error_of_share(flags: Floats) -> float:
    share = _mean(flags)
    return math.sqrt(share * (1 - share) / max(flags.size, 1))
