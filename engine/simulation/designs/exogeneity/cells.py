"""Designs with few covariates, for the test in cells."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.special import expit, ndtri

from ....core.copulas import from_tau
from ..design import Design, Parameters
from .shared import COLUMNS, coin, frame, score


def _draw_training(n: int, rng: np.random.Generator, given: Parameters) -> pd.DataFrame:
    """Section 4.1 of the paper, with switches for what real data add to it."""
    if given["tau"]:
        survives, uncensored = from_tau("clayton", given["tau"]).sample(n, rng)
    else:
        survives, uncensored = 1 - rng.random((2, n))
    rank = 1 - survives
    x = coin(np.full(n, 0.45), rng)
    assigned = coin(expit(0.9 - 0.3 * x), rng)
    take_up = -2 + 0.2 * x + given["eta"] * assigned + given["alpha"] * (rank - 0.5)
    trained = coin(expit(take_up), rng) * (assigned if given["one_sided"] else 1)
    duration = np.exp(4 - 0.5 * x - trained + ndtri(rank))
    log_rate = given["lambda"] + 0.9 * x + 0.8 * trained + given["censor_w"] * assigned
    censoring = -np.log(uncensored) / np.exp(log_rate)
    if given["end"]:
        censoring = np.minimum(censoring, given["end"])
    if given["weekly"]:
        duration, censoring = 7 * np.ceil(duration / 7), 7 * np.ceil(censoring / 7)
    splits = int(given["splits"])
    stratum = (x * splits + rng.integers(0, splits, n)).astype(int)
    return frame(duration, censoring, trained, assigned, diploma=stratum)


def _draw_continuous(n: int, rng: np.random.Generator, given: Parameters) -> pd.DataFrame:
    rank, x = rng.random(n), rng.standard_normal(n)
    assigned = coin(expit(0.75 - given["k"] * x), rng)
    trained = coin(expit(-2 + 0.8 * x + 2.4 * assigned + given["alpha"] * (rank - 0.5)), rng)
    duration = np.exp(4 - 0.8 * x - trained + ndtri(rank))
    censoring = rng.exponential(size=n) / np.exp(-5.3 + 0.4 * x + 0.8 * trained)
    return frame(duration, censoring, trained, assigned, score=x)


DESIGNS = (
    Design(
        "training",
        "The paper's design: alpha sets endogeneity, eta the instrument, lambda censoring",
        COLUMNS | {"covariates": ["diploma"], "categorical": ["diploma"]},
        _draw_training,
        score,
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
        COLUMNS | {"covariates": ["score"]},
        _draw_continuous,
        score,
        {"alpha": 0, "k": 0},
    ),
)
