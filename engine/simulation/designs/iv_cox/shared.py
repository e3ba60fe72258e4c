"""How durations are recorded, and how a result is scored."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ....core.arrays import Floats
from ....results.result import Result
from ..design import Parameters, Score, coefficient_scores, covers

ROLES = {role: role for role in ("time", "event", "treatment", "instrument")}
SECOND_EFFECT = -0.4  # of treatment 2, where there is one
POPULATION = 200_000  # rows drawn to average the true curves over
_INDEX_SLICES = 200
_WARNINGS = ("coarse_times", "inflated_coefficients", "nonproportional_hazards", "weak_instrument")


@dataclass(frozen=True, slots=True)
class Truth:
    slopes: Mapping[str, float]
    index: Floats  # equally likely values of the covariates' log hazard ratio


def slice_means(values: Floats) -> Floats:
    """Stand in for ``POPULATION`` values by the means of equal slices."""
    means: Floats = np.sort(values).reshape(_INDEX_SLICES, -1).mean(axis=1)
    return means


def recorded(duration: Floats, censoring: Floats, parameters: Parameters) -> dict[str, Any]:
    """A ``follow_up`` of 0 has no end. A ``period`` counts only if it was followed to its end."""
    if parameters["follow_up"] < 0 or parameters["period"] < 0:
        raise ValueError("follow_up and period must not be negative")
    censoring = np.minimum(censoring, parameters["follow_up"] or math.inf)
    if period := parameters["period"]:
        duration = period * np.ceil(duration / period)
        censoring = period * np.floor(censoring / period + 1e-9)
    event = duration <= censoring
    return {"time": np.minimum(duration, censoring), "event": event.astype(np.int64)}


def effect_scores(result: Result, slopes: Mapping[str, float], effect: float) -> list[Score]:
    effects = {"treatment": effect, "treatment[1]": effect, "treatment[2]": SECOND_EFFECT}
    scores = coefficient_scores(result, {**effects, **slopes})
    return [each for each in scores if not each.quantity.startswith("itt")]


def all_scores(result: Result, truth: Truth, parameters: Parameters) -> list[Score]:
    """Score whichever of the sets, tests and curves the result has, and its warnings."""
    tables, size = result.tables, 1 - result.spec["inference"]["level"]
    scores = effect_scores(result, truth.slopes, parameters["effect"])
    true = {each.quantity.removeprefix("iv: "): each.truth for each in scores}
    scores = [s for s in scores if s.quantity.startswith("iv") or "treatment" in s.quantity]
    if "weak_iv" in tables:
        scores += _set_scores(tables["weak_iv"], true)
    if "tests" in tables:
        tests = zip(tables["tests"]["test"], tables["tests"]["p_value"], strict=True)
        scores += [Score(f"test: {name}", rejected=p <= size) for name, p in tests if p >= 0]
    if "survival" in tables:
        scores += _curve_scores(tables["survival"], truth.index, parameters["effect"])
    codes = {each.code for each in result.warnings}
    scores += [Score(f"warning: {code}", rejected=code in codes) for code in _WARNINGS]
    return [*scores, Score("caution", rejected=any(each.caveat for each in result.warnings))]


def _set_scores(table: pd.DataFrame, true: Mapping[str, Any]) -> Iterator[Score]:
    terms, low, high = (table[key].to_numpy() for key in ("term", "conf_low", "conf_high"))
    for term in dict.fromkeys(terms):
        holds = (terms == term) & (low <= true[term]) & (true[term] <= high)
        yield Score(f"anderson_rubin: {term}", covered=bool(holds.any()))


def _curve_scores(table: pd.DataFrame, index: Floats, effect: float) -> Iterator[Score]:
    """Score the first and the last curve: at its middle time, and as a whole."""
    column = {key: table[key].to_numpy() for key in table}
    is_causal = column["estimator"] == "iv"
    treatments = column["treatment"][is_causal]
    for name, treatment in (("first", treatments[0]), ("last", treatments[-1])):
        rows = np.flatnonzero(is_causal & (column["treatment"] == treatment))
        shift = SECOND_EFFECT if treatment == "2" else effect * float(treatment)
        true = np.exp(-np.outer(column["time"][rows], np.exp(index + shift))).mean(axis=1)
        middle = rows.size // 2
        estimate, low, high = (
            column[k][rows[middle]] for k in ("survival", "conf_low", "conf_high")
        )
        yield Score(f"curve: {name}", estimate, true[middle], covers(low, high, true[middle]))
        low, high = column["band_low"][rows], column["band_high"][rows]
        if np.isfinite(low).all():
            yield Score(f"band: {name}", covered=bool(((low <= true) & (true <= high)).all()))
