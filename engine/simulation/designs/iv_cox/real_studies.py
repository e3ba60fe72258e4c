"""What real studies add: doses, scores, many covariates, clusters, weights and drop-out.

Unless a design says otherwise, X is uniform on ±0.5, W is a fair coin, and the treatment is taken
if (2W - 1) + 2 (U - 0.5) + 0.5 X + a standard normal is positive. Censoring is exponential.

A copula holds given treatment, instrument and covariate, as the estimator assumes. With ``pooled``
it holds over both treatments together, and so within neither, since U drives the treatment.
"""

from __future__ import annotations

from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from ....core.arrays import Floats
from ....core.copulas import from_tau
from ....core.resampling import random_stream
from ....results.result import Result
from ..design import Design, Parameters, Score
from .shared import POPULATION, ROLES, Truth, all_scores, recorded, slice_means

_SHARED_VARIANCE = 0.2  # of the normal score of U, within a cluster
_KEPT_SHARE = 1 / 3  # of the rows with W = 1 and U > 0.5, in the design with weights
_TURNING_TIME = 0.5  # when crossing hazards cross
_DEFAULTS = {"effect": 0.7, "censoring_rate": 0.35, "follow_up": 0, "period": 0, "strength": 1}
_COPULAS = ("clayton", "gumbel", "frank")
_STAGGERED = ("calendar", "entry_date")
_FOLLOW_UP_BY_ENTRY = (1.75, 0.25)  # of the first and the last to enter

# name -> description, and the parameters that it adds or changes
_KINDS: dict[str, tuple[str, Parameters]] = {
    "score": ("A normal instrument, such as a genetic score", {}),
    "clusters": ("The instrument is assigned to clusters with related ranks", {"clusters": 50}),
    "weights": ("Sampling depends on rank and instrument together", {}),
    "drop_out": ("Censoring depends on the treatment and the covariate", {}),
    "calendar": ("The instrument is the later half of entry, and all follow-up ends at once", {}),
    "entry_date": ("The same, with the date of entry itself as the instrument", {}),
    "clayton": ("A Clayton copula ties drop-out to the duration", {"tau": 0.4}),
    "gumbel": ("A Gumbel copula ties drop-out to the duration", {"tau": 0.4}),
    "frank": ("A Frank copula ties drop-out to the duration", {"tau": -0.3}),
    "continuous": ("A continuous treatment and instrument", {"effect": 0.5}),
    "continuous_eight": ("A continuous treatment and eight covariates", {"effect": 0.5}),
    "five": ("Three normal and two binary covariates", {}),
    "twenty": ("Ten normal and ten binary covariates", {}),
    "fifty": ("Twenty-five normal and twenty-five binary covariates", {}),
    "crossing": ("Against the model: the effect changes its sign at time 0.5", {}),
    "heterogeneous": ("Against the model: the effect grows with a strong covariate", {}),
    "invalid": ("Against the model: a second instrument moves the hazard itself", {"direct": 0.2}),
}
_N_COVARIATES = {"continuous_eight": 8, "five": 5, "twenty": 20, "fifty": 50}


def _slopes(kind: str) -> dict[str, float]:
    if kind not in _N_COVARIATES:
        return {"x": 2.0 if kind == "heterogeneous" else 0.3}
    others = {f"x{place}": 0.2 * (-1) ** place for place in range(2, _N_COVARIATES[kind] + 1)}
    return {"x1": 1.0, **others}


def _covariates(kind: str, n: int, rng: np.random.Generator) -> Floats:
    if kind not in _N_COVARIATES:
        return rng.uniform(-0.5, 0.5, (n, 1))
    x = rng.standard_normal((n, _N_COVARIATES[kind]))
    first_binary = (len(x.T) + 1) // 2
    x[:, first_binary:] = x[:, first_binary:] > 0
    return x


def _quantile_given_treatment(share: Floats, treatment: Floats, index: Floats) -> Floats:
    """Return that quantile of s = 1 - U among rows with the same treatment and index.

    Their density is proportional to Phi(±(index + 1 - 2 s)), and Phi integrates to t Phi + phi.
    """
    from scipy.special import ndtr

    def integral(staying: Floats | float) -> Floats:
        t = (2 * treatment - 1) * (index + 1 - 2 * staying)
        value: Floats = t * ndtr(t) + np.exp(-t * t / 2) / np.sqrt(2 * np.pi)
        return value

    start, staying = integral(0.0), np.full(share.size, 0.5)
    total = integral(1.0) - start
    for halvings in range(2, 32):
        staying += np.where((integral(staying) - start) / total < share, 1, -1) * 0.5**halvings
    return staying


def _draw(kind: str, n: int, rng: np.random.Generator, given: Parameters) -> pd.DataFrame:
    from scipy.special import ndtr, ndtri

    if not 0 <= given["strength"] <= 1:
        raise ValueError("strength must be from 0 to 1")
    size, is_dose = 2 * n + 100 if kind == "weights" else n, kind.startswith("continuous")
    x, slopes = _covariates(kind, size, rng), _slopes(kind)
    staying, lasting = rng.random((2, size))  # 1 - U, and the like for censoring
    if kind in _COPULAS:
        tied, lasting = from_tau(kind, given["tau"]).sample(size, rng)
        staying = tied if given["pooled"] else staying
    instrument: Any = rng.integers(0, 2, size)
    extra: dict[str, Any] = {}
    if kind == "clusters":
        site = extra["site"] = rng.permutation(size) % int(given["clusters"])
        common = _SHARED_VARIANCE**0.5 * rng.standard_normal(site.max() + 1)[site]
        staying, instrument = (
            ndtr(common + (1 - _SHARED_VARIANCE) ** 0.5 * ndtri(staying)),
            site % 2,
        )
    push = 2.0 * instrument - 1
    if is_dose or kind == "score":
        push = instrument = rng.standard_normal(size)
    if kind in _STAGGERED:
        entry = (instrument + rng.random(size)) / 2
        if kind == "entry_date":
            instrument, push = entry, 4 * entry - 2
    if kind == "invalid":
        extra["second"] = rng.integers(0, 2, size)
        push = push + extra["second"] - 0.5
    push, noise = push * (rng.random(size) < given["strength"]), rng.standard_normal(size)
    if is_dose:
        treatment = 0.7 * push + 0.5 * (x[:, 0] - ndtri(staying) + noise)
    else:
        treatment = (push + 1 - 2 * staying + 0.5 * x[:, 0] + noise >= 0).astype(np.int64)
    if kind in _COPULAS and not given["pooled"]:
        staying = _quantile_given_treatment(tied, treatment, push + 0.5 * x[:, 0])

    effect = treatment * (given["effect"] + (2 * x[:, 0] if kind == "heterogeneous" else 0))
    index = x @ list(slopes.values()) + given.get("direct", 0) * extra.get("second", 0)
    with np.errstate(over="raise"):
        duration = -np.log(staying) * np.exp(-effect - index)
        if kind == "crossing":
            duration += np.maximum(duration - _TURNING_TIME, 0) * np.expm1(2 * effect)
    rate = given["censoring_rate"] * np.exp(0.8 * treatment + x[:, 0] - 0.4) ** (kind == "drop_out")
    with np.errstate(divide="ignore"):
        censoring = -np.log(lasting) / rate
    if kind in _STAGGERED:
        censoring = np.minimum(censoring, np.interp(entry, [0, 1], _FOLLOW_UP_BY_ENTRY))
    columns = recorded(duration, censoring, given)
    if kind in _COPULAS:
        extra["planned"] = np.full(size, given["follow_up"] or 2 * columns["time"].max())
    covariates = dict(zip(slopes, x.T, strict=True))
    columns |= {"treatment": treatment, "instrument": instrument, **covariates, **extra}
    if kind != "weights":
        return pd.DataFrame(columns)
    chance = np.where((instrument == 1) & (staying < 0.5), _KEPT_SHARE, 1.0)
    rows = pd.DataFrame(columns | {"weight": 1 / chance})
    return rows[rng.random(size) < chance].head(n).reset_index(drop=True)


@cache
def _truth(kind: str) -> Truth:
    slopes, x = _slopes(kind), _covariates(kind, POPULATION, random_stream(0, "population"))
    return Truth(slopes, slice_means(x @ list(slopes.values())))


def _score(kind: str, result: Result, given: Parameters) -> list[Score]:
    return all_scores(result, _truth(kind), given)


def _design(kind: str) -> Design:
    description, parameters = _KINDS[kind]
    own_keys: dict[str, dict[str, Any]] = {
        "clusters": {"cluster": "site"},
        "weights": {"weights": "weight"},
        "invalid": {"instrument": ["instrument", "second"]},
    }
    data = {**ROLES, "covariates": list(_slopes(kind)), **own_keys.get(kind, {})}
    if kind in _COPULAS:
        data["event"] = {"column": "event", "administrative": {"column": "planned"}}
    defaults = {**_DEFAULTS, **parameters, **({"pooled": 0} if kind in _COPULAS else {})}
    return Design(kind, description, data, partial(_draw, kind), partial(_score, kind), defaults)


DESIGNS = tuple(map(_design, _KINDS))
