"""The columns and scores that all exogeneity designs have."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ....core.arrays import Floats
from ....results.result import Result
from ..design import Parameters, Score

COLUMNS = {"time": "days", "event": "event", "treatment": "trained", "instrument": "assigned"}


def frame(
    duration: Floats, censoring: Floats, trained: Floats, assigned: Floats, **covariates: Floats
) -> pd.DataFrame:
    flags = {"event": duration <= censoring, "trained": trained, "assigned": assigned}
    columns = {name: values.astype(np.int64) for name, values in flags.items()}
    return pd.DataFrame({"days": np.minimum(duration, censoring), **columns, **covariates})


def coin(chance: Floats, rng: np.random.Generator) -> Floats:
    return np.less(rng.random(chance.size), chance).astype(np.float64)


def score(result: Result, _: Parameters) -> list[Score]:
    size = round(1 - result.spec["inference"]["level"], 12)
    tests, checks = result.tables["tests"], result.tables["diagnostics"]
    p_values = dict(zip(tests["test"], tests["p_value"], strict=True))
    p_values["censoring check"] = checks["p_value"][
        checks["check"] == "censoring_by_instrument"
    ].item()
    if "sensitivity" in result.tables:
        by_tau = result.tables["sensitivity"].itertuples()
        p_values |= {f"{row.test}, tau = {row.tau:g}": row.p_value for row in by_tau}
    return [Score(name, rejected=bool(p_value <= size)) for name, p_value in p_values.items()]
