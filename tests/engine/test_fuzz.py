"""Random specs on small, awkward data end in a result or a clear error, for every method.

A case is fixed by its method, variant and seed, which a failure shows. Tuning keys are drawn
from each method's JSON Schema, so a new key is covered as soon as it exists. Set
``CENSOR_IV_FUZZ_CASES`` to run more cases than the default.
"""

import faulthandler
import os
import re
import sys
from functools import cache

import numpy as np
import pandas as pd
import pytest

from censor_iv.engine import CensorIVError, SpecError, analyze
from censor_iv.specs.copula import TAU_SPANS
from censor_iv.specs.loader import load_spec
from censor_iv.specs.registry import METHODS, spec_model

N_CASES = int(os.environ.get("CENSOR_IV_FUZZ_CASES", "20"))
VARIANTS = ("recommended", "paper", "real_study")  # the last: its estimator, and its data keys
RESAMPLES = {"bounds": 99}  # otherwise 39, the fewest that give a 95% percentile interval
WATCHDOG_SECONDS = 600


def pick(rng, *options):
    return options[rng.integers(len(options))]


def sometimes(rng, chance=0.15):
    return rng.random() < chance


ODD_TIMES = (
    lambda time: np.ceil(time * 3),
    lambda time: np.floor(time * 3),
    lambda time: np.minimum(time, np.median(time)),
    lambda time: np.ones_like(time),
    lambda time: np.zeros_like(time),
    lambda time: 1.0 + (time > np.median(time)),
    lambda time: time * 1e-9,
    lambda time: time * 1e12,
    lambda time: time + 1e9,
    lambda time: time**12,
    lambda time: np.log(time),
    lambda time: np.where(time == time.max(), 1e15, time),
)
ODD_COVARIATES = (
    lambda x: x * 1e12,
    lambda x: x * 1e-12,
    lambda x: x + 1e9,
    lambda x: np.round(x),
    lambda x: np.exp(5 * x),
    lambda x: np.where(x == x.max(), 1e9, x),
    lambda x: np.where(x == x.max(), 7.0, 3.0),
)


def random_frame(rng):
    """Draw a plausible study, then bend some of its columns."""
    n = pick(rng, 2, 5, 12, 30) if sometimes(rng, 0.25) else pick(rng, 80, 200, 400)
    x, offer = rng.normal(size=n), rng.integers(0, 3 if sometimes(rng, 0.1) else 2, n)
    arm = np.where(rng.random(n) < pick(rng, 0.8, 0.8, 0.8, 0.6, 0.6, 1, 0.05), offer, 0)
    time = rng.exponential(np.exp(0.5 * x + 0.5 * arm))
    event = rng.random(n) < pick(rng, 0.75, 0.75, 0.75, 0.3, 1)
    if sometimes(rng):
        event = pick(rng, np.arange(n) == 0, arm == 0, x > 0, time < np.median(time), time > 1)
    if sometimes(rng, 0.1):  # an arm or a covariate that sorts the times perfectly
        arm, x = pick(rng, ((time > np.median(time)).astype(int), x), (arm, np.log(time)))
    if sometimes(rng, 0.45):
        time = pick(rng, *ODD_TIMES)(time)
    share = pick(rng, rng.integers(0, 2, n), 0, 1) if sometimes(rng, 0.3) else rng.random(n)
    columns = {
        "time": time,
        "event": event,
        "arm": pick(rng, arm, np.array(["none", "=1+1", "[bold]"])[arm]),
        "offer": offer,
        "distance": offer + rng.random(n),
        "start": np.where(arm > 0, share * time, np.nan),
        "x": pick(rng, *ODD_COVARIATES)(x) if sometimes(rng, 0.3) else x,
        "z": np.where(rng.random(n) < pick(rng, 0, 0, 0, 0.1), np.nan, rng.random(n)),
        "flag": pick(rng, rng.random(n) < 0.5, rng.random(n) < 0.5, np.arange(n) < 2, arm > 0),
        "site": rng.choice(["a", "b", "c"], n, p=pick(rng, None, [0.6, 0.38, 0.02])),
    }
    return pd.DataFrame(columns)


def random_data_section(rng, method, variant):
    roles = spec_model(method).model_fields["data"].annotation.roles
    instrument = "distance" if roles.numeric_instrument and sometimes(rng, 0.3) else "offer"
    columns = {"treatment": "arm", "instrument": instrument, "treatment_time": "start"}
    data = {"time": "time", "event": "event", "missing": "drop"}
    data |= {role: columns[role] for role in roles.required}
    if (method, variant) != ("dynamic_iv", "paper"):  # which takes no covariates
        n_covariates = pick(rng, 0, 1, 1, 1, 2, 2 if variant == "paper" else 4)
        data["covariates"] = rng.permutation(["x", "z", "flag", "site"])[:n_covariates].tolist()
    if sometimes(rng):
        data["by"] = pick(rng, "flag", "site")
    if sometimes(rng, 0.05):
        data["where"] = {"z": {"max": 0.5}}
    return data


@cache
def tuning_schema(method):
    schema = spec_model(method).model_fields["tuning"].annotation.model_json_schema()
    return {key: field for key, field in schema["properties"].items() if key != "variant"}


def random_value(rng, schema, default=None):
    """Draw a valid value, often at an end of its range; ``None`` for a kind not drawn here."""
    default = schema.get("default", default)
    if "anyOf" in schema:
        return random_value(rng, schema["anyOf"][0], default)
    if "enum" in schema:
        return pick(rng, *schema["enum"])
    if schema.get("type") == "boolean":
        return sometimes(rng, 0.5)
    if schema.get("type") == "array":
        values = {random_value(rng, schema.get("items", {})) for _ in range(rng.integers(1, 4))}
        return None if None in values else sorted(values)
    if schema.get("type") == "integer":  # large counts only cost time
        low = schema.get("minimum", 0)
        high = min(schema.get("maximum", np.inf), max(default or 0, low + 5))
        return pick(rng, low, int(rng.integers(low, high + 1)))
    if schema.get("type") == "number":
        low = schema.get("minimum", schema.get("exclusiveMinimum", 0) + 1e-9)
        high = schema.get("maximum", schema.get("exclusiveMaximum", 1e15) - 1e-9)
        return pick(rng, low, high, *rng.uniform(low, min(high, low + 3), 3).tolist())
    return None


def named_settings(rng, method, variant, covariates):
    """Draw the keys that name columns or terms, which a schema cannot know."""
    values = {"x": pick(rng, 0, 0, 1e6), "z": 0.5, "flag": "true", "site": pick(rng, "a", "c")}
    names = [["site[b]", "site[c]"] if name == "site" else [name] for name in covariates]
    terms = [term for each in names for term in each]
    if method == "bounds":
        profiles = {"profiles": {"../one": {name: values[name] for name in covariates}}}
        index = {pick(rng, "index", "index_start"): dict.fromkeys(terms, 1)}
        return pick(rng, profiles, index) if covariates else {"tau_ranges": [[0, 0.3]]}
    terms = ["intercept", *terms]
    if method == "quantile_cs" and variant == "paper":
        return {"grid": {term: {"low": -2, "high": 2, "step": 1} for term in terms}}
    if method == "quantile_cs":
        return {"candidates": {"null": dict.fromkeys(terms, 0)}, "region": terms[:2]}
    return {"family": "piecewise", "cuts": [0.5, 2]} if method == "dynamic_iv" else {}


def random_copula(rng):
    family = pick(rng, *TAU_SPANS)
    span = TAU_SPANS[family]
    ends = [end for end in (span.low, span.high, 0, 1e-9) if end in span]
    taus = [*ends, *rng.uniform(span.low, span.high, 2).tolist()]
    return {"family": family, "tau": sorted([pick(rng, *taus), pick(rng, *taus)])}


def as_real_study(rng, spec, frame):
    """Name the estimator for real studies, and use some of the keys that only it takes."""
    n, data, pair = len(frame), spec["data"], spec_model(spec["method"]).estimators
    spec["tuning"] = {"estimator": pair.second} if pair else {}
    if spec["method"] == "quantile_cs":
        del spec["inference"]["resamples"]
    if sometimes(rng, 0.4):
        frame["weight"] = rng.lognormal(0, pick(rng, 0.3, 0.3, 3), n) * pick(rng, 1, 1e-12, 1e12)
        data["weights"] = "weight"
    if sometimes(rng, 0.4):
        frame["ward"] = rng.integers(pick(rng, 2, 8, 40, n), size=n)
        data["cluster"] = "ward"
    if "x" in data["covariates"] and sometimes(rng, 0.4):
        data["splines"] = ["x"]
    if len(data["covariates"]) > 1 and sometimes(rng, 0.4):
        data["interactions"] = [data["covariates"][:2]]
    if sometimes(rng, 0.3):
        end = float(frame["time"].quantile(pick(rng, 0.1, 0.7)))
        data["event"] = {"column": "event", "administrative": {"from": end}}


def random_case(method, variant, seed):
    """Return a spec and its data."""
    rng = np.random.default_rng([seed, VARIANTS.index(variant), *method.encode()])
    frame, data = random_frame(rng), random_data_section(rng, method, variant)
    inference = {"resamples": RESAMPLES.get(method, 39), "level": pick(rng, 0.95, 0.95, 0.5)}
    spec = {"method": method, "data": data, "tuning": {"variant": variant}, "inference": inference}
    if variant == "real_study":
        as_real_study(rng, spec, frame)
    fields = tuning_schema(method)
    keys = rng.permutation(list(fields))[: pick(rng, 0, 1, 1, 2, 3)].tolist()
    changes = [{key: random_value(rng, fields[key])} for key in keys]
    if sometimes(rng, 0.25):
        changes.append(named_settings(rng, method, variant, data.get("covariates", [])))
    for change in changes:
        changed = spec | {"tuning": spec["tuning"] | change}
        if sometimes(rng, 0.05) or is_valid(changed):
            spec = changed
    if "copula" in spec_model(method).model_fields and sometimes(rng, 0.4):
        spec["copula"] = random_copula(rng)
    return spec, frame


def is_valid(spec):
    try:
        load_spec(spec)
    except SpecError:
        return False
    return True


def assert_is_explained(result):
    assert result.tables
    for name, table in result.tables.items():
        has_gap = table.isna().any(axis=1)
        notes = table["note"].fillna("") if "note" in table else pd.Series("", table.index)
        unexplained = table[has_gap & (notes == "")]
        assert unexplained.empty, f"empty values without a note in {name}:\n{unexplained}"
    findings = [group.findings for group in result.groups if group.findings]
    sentences = [sentence for each in findings for sentence in each.summary]
    assert sentences
    for sentence in sentences + [notice.message for notice in result.warnings]:
        assert not re.search(r"\b(nan|n/a)\b", sentence), sentence
    assert load_spec(result.spec).resolved() == result.spec


def gives_a_result(method, variant, seed):
    """Run a case and check its outcome. Any other exception, or any warning, fails the test."""
    spec, frame = random_case(method, variant, seed)
    faulthandler.dump_traceback_later(WATCHDOG_SECONDS, exit=True, file=sys.__stderr__)
    try:
        result = analyze(spec, frame)
    except CensorIVError as error:
        assert error.problems
        assert all(len(problem.message.split()) > 3 for problem in error.problems)
        return False
    finally:
        faulthandler.cancel_dump_traceback_later()
    assert_is_explained(result)
    return True


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("method", METHODS)
def test_random_cases_end_in_a_result_or_a_clear_error(method, variant):
    n_results = 0
    for seed in range(N_CASES):
        try:
            n_results += gives_a_result(method, variant, seed)
        except Exception as error:
            error.add_note(f"spec, frame = random_case({method!r}, {variant!r}, {seed})")
            raise
    assert n_results >= N_CASES / 10  # refusing everything would prove nothing
