"""No estimator ignores a data key: the key either changes the answer or is refused by name."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
import yaml

from censor_iv.engine import CensorIVError, analyze
from support import EXAMPLES

ESTIMATORS = {
    "bounds": ("kernel", "orthogonal"),
    "quantile_cs": ("kernel", "orthogonal"),
    "iv_cox": ("kernel", "moments"),
    "exogeneity": ("cells", "adjusted"),
    "dynamic_iv": (None,),
}
KEYS = {
    "weights": "weight",
    "cluster": "site",
    "splines": ["dose"],
    "interactions": [["dose", "sex"]],
}
ROWS = 700


def analysed(method, estimator, **keys):
    data = yaml.safe_load((EXAMPLES / f"{method}.yaml").read_text())["data"]
    frame, rng = pd.read_csv(EXAMPLES / data.pop("path")).head(ROWS), np.random.default_rng(1)
    frame = frame.assign(
        weight=rng.uniform(0.5, 2, ROWS),
        site=rng.integers(60, size=ROWS),
        dose=rng.integers(10, size=ROWS),  # so few values that no estimator adds a spline itself
        sex=rng.integers(2, size=ROWS),
    )
    spec = {
        "method": method,
        "data": data | {"covariates": ["dose", "sex"]} | keys,
        "tuning": {"estimator": estimator} if estimator else {},
    }
    return analyze(spec, frame)


plain = cache(analysed)


def main_table(result):
    return next(iter(result.tables.values()))


@pytest.mark.parametrize("key", KEYS)
@pytest.mark.parametrize("method", ESTIMATORS)
def test_the_estimator_for_real_studies_honours_every_key(method, key):
    estimator = ESTIMATORS[method][-1]
    with_key = analysed(method, estimator and "auto", **{key: KEYS[key]})
    assert with_key.estimator == estimator
    assert not main_table(with_key).equals(main_table(plain(method, estimator)))


@pytest.mark.parametrize("key", KEYS)
@pytest.mark.parametrize("method", [name for name, pair in ESTIMATORS.items() if pair[0]])
def test_the_papers_estimator_refuses_a_key_and_names_the_one_that_takes_it(method, key):
    first, second = ESTIMATORS[method]
    with pytest.raises(CensorIVError, match=f"estimator: {second}") as refusal:
        analysed(method, first, **{key: KEYS[key]})
    assert [problem.key for problem in refusal.value.problems] == [f"data.{key}"]
