"""How a result is marked against a model's true values."""

from __future__ import annotations

import math

from ....results.result import Result
from ..design import Score, coefficient_scores, covers
from .models import Model


def scores(model: Model, result: Result) -> list[Score]:
    """Score the parameters (if the family is the true one), the first gain and the fit test."""
    same_family = result.spec["tuning"]["family"] == model.family
    found = coefficient_scores(result, model.truth) if same_family else []
    rows = [row for row in result.tables["effects"].itertuples() if row.effect == "rmst"]
    gain = model.mean_gain(rows[0].treatment_time, rows[0].at)
    found += [
        Score(
            f"{row.estimator}: restricted mean gain",
            row.estimate,
            gain,
            covers(row.conf_low, row.conf_high, gain),
        )
        for row in rows
        if row.treatment_time == rows[0].treatment_time
    ]
    codes = {notice.code for notice in result.warnings}
    if not math.isnan(result.tables["diagnostics"].set_index("test").p_value["fit"]):
        found.append(Score("fit test", rejected="poor_fit" in codes))
    found.append(Score("weak instrument warning", rejected="weak_instrument" in codes))
    return found + _robust_scores(result, {"rmst": gain, **(model.truth if same_family else {})})


def _robust_scores(result: Result, truth: dict[str, float]) -> list[Score]:
    """Score the limits for weak identification, if there are any. Of the gains, the first."""
    found = []
    for row in result.tables["weak_iv"].drop_duplicates("term").itertuples():
        if row.term in truth and row.status != "withheld":
            covered = covers(row.conf_low, row.conf_high, truth[row.term])
            found.append(Score(f"robust: {row.term}", covered=covered))
            if row.term == "rmst":
                found.append(Score("robust width of the gain", row.conf_high - row.conf_low))
    return found
