"""Designs for the exogeneity test. Treatment is exogenous when ``alpha`` is 0."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.special import expit, ndtri

from ...core.arrays import Floats
from ...core.copulas import from_tau
from ...results.result import Result
from .design import Design, Parameters, Score

_COLUMNS = {"time": "days", "event": "event", "treatment": "trained", "instrument": "assigned"}


def _frame(
    duration: Floats, censoring: Floats, trained: Floats, assigned: Floats, **covariates: Floats
) -> pd.DataFrame:
    flags = {"event": duration <= censoring, "trained": trained, "assigned": assigned}
    columns = {name: values.astype(np.int64) for name, values in flags.items()}
    return pd.DataFrame({"days": np.minimum(duration, censoring), **columns, **covariates})


def _coin(chance: Floats, rng: np.random.Generator) -> Floats:
    return np.less(rng.random(chance.size), chance).astype(np.float64)


def _draw_training(n: int, rng: np.random.Generator, given: Parameters) -> pd.DataFrame:
    """Section 4.1 of the paper, with switches for what real data add to it."""
    if given["tau"]:
        survives, uncensored = from_tau("clayton", given["tau"]).sample(n, rng)
    else:
        survives, uncensored = 1 - rng.random((2, n))
    rank = 1 - survives
    x = _coin(np.full(n, 0.45), rng)
    assigned = _coin(expit(0.9 - 0.3 * x), rng)
    take_up = -2 + 0.2 * x + given["eta"] * assigned + given["alpha"] * (rank - 0.5)
    trained = _coin(expit(take_up), rng) * (assigned if given["one_sided"] else 1)
    duration = np.exp(4 - 0.5 * x - trained + ndtri(rank))
    log_rate = given["lambda"] + 0.9 * x + 0.8 * trained + given["censor_w"] * assigned
    censoring = -np.log(uncensored) / np.exp(log_rate)
    if given["end"]:
        censoring = np.minimum(censoring, given["end"])
    if given["weekly"]:
        duration, censoring = 7 * np.ceil(duration / 7), 7 * np.ceil(censoring / 7)
    splits = int(given["splits"])
    stratum = (x * splits + rng.integers(0, splits, n)).astype(int)
    return _frame(duration, censoring, trained, assigned, diploma=stratum)


def _draw_continuous(n: int, rng: np.random.Generator, given: Parameters) -> pd.DataFrame:
    rank, x = rng.random(n), rng.standard_normal(n)
    assigned = _coin(expit(0.75 - given["k"] * x), rng)
    trained = _coin(expit(-2 + 0.8 * x + 2.4 * assigned + given["alpha"] * (rank - 0.5)), rng)
    duration = np.exp(4 - 0.8 * x - trained + ndtri(rank))
    censoring = rng.exponential(size=n) / np.exp(-5.3 + 0.4 * x + 0.8 * trained)
    return _frame(duration, censoring, trained, assigned, score=x)


def _score(result: Result, _: Parameters) -> list[Score]:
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


DESIGNS = (
    Design(
        "training",
        "The paper's design: alpha sets endogeneity, eta the instrument, lambda censoring",
        _COLUMNS | {"covariates": ["diploma"], "categorical": ["diploma"]},
        _draw_training,
        _score,
        {
            "alpha": 0,
            "eta": 2.4,
            "lambda": -5.7,
            "censor_w": 0,  # effect of the instrument on censoring, which breaks an assumption
            "end": 0,  # fixed end of follow-up; 0 for none
            "weekly": 0,
            "one_sided": 0,
            "splits": 1,  # cut each covariate level at random into this many
            "tau": 0,  # Clayton dependence between duration and censoring
        },
    ),
    Design(
        "continuous",
        "A normal covariate that must be binned; k ties the instrument to it",
        _COLUMNS | {"covariates": ["score"]},
        _draw_continuous,
        _score,
        {"alpha": 0, "k": 0},
    ),
)
