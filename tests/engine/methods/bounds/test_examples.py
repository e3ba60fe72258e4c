"""The example spec, the designs' marking, and real data."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from censor_iv.engine import analyze
from censor_iv.engine.simulation.designs import find_design
from support import EXAMPLES, real_data, simulated
from tests.engine.methods.bounds.cases import rows, run, spec_of


def test_the_example_leads_with_the_bounds_and_the_breakdown_point():
    result = analyze(EXAMPLES / "bounds.yaml")
    findings = result.groups[0].findings
    effect, breakdown = result.tables["effects"].iloc[0], result.tables["breakdown"].iloc[0]
    assert not result.warnings
    assert f"to {effect['upper']:.3f} years" in findings.summary[0]
    assert f"unless tau exceeds {breakdown['tau']:.2f}" in findings.summary[1]
    names = [figure.name for figure in findings.figures]
    assert names == ["effect_by_tau", "survival", "effects", "profiles", "balance", "overlap"]


def test_a_harmful_treatment_and_an_unnamed_unit_are_worded_so():
    frame = simulated("bounds.confounded", 1000, hazard_ratio=4, confounding=0)[0]
    spec = spec_of()
    spec["data"]["time"] = "spell"
    sentence = analyze(spec, frame.rename(columns={"years": "spell"})).groups[0].findings.summary[0]
    assert re.search(r"lowers the mean event-free time up to spell = \S+ by 0.\d+ to ", sentence)


def test_a_design_marks_a_profile_in_its_own_units():
    design = find_design("bounds.registry")
    frame, data = simulated("bounds.registry", 6000)
    profile = {"age": 50, "fitness": 40, "female": 1, "employed": 0}
    spec = spec_of(horizon=1.5, profiles={"p": profile}) | {"data": data}
    scores = {s.quantity: s for s in design.score(analyze(spec, frame), design.parameters)}
    rate = np.exp(-2 * (0.75 + 0.2 + 0.25 - 1)) * 2 ** (-1 / 3)
    control, treated = (-np.expm1(-1.5 * r) / r for r in (rate, 0.6 * rate * 2**0.5))
    assert scores["p: rmst lower"].truth == pytest.approx([treated - control])
    assert scores["breakdown tau"].truth == pytest.approx(-np.log2(0.6))
    assert scores["rmst whole set"].covered
    assert not scores["rmst unadjusted"].covered


def test_illinois_needs_no_copula_because_nobody_is_censored_before_the_cap():
    frame = pd.read_csv(real_data("illinois.csv")).query("assigned != 'hie'")
    frame = frame.assign(years=frame["weeks"], treated=frame["assigned"])
    result = run(frame, ["age", "male", "base_earnings"])
    effect = rows(result, effect="rmst").iloc[0]
    means = frame.groupby("assigned")["weeks"].mean()
    naive = rows(result, "comparisons", analysis="unadjusted").iloc[0]
    assert (effect["at"], effect["lower"]) == (26, effect["upper"])
    assert naive["lower"] == pytest.approx(means["jsie"] - means["control"], abs=1e-10)
    # Assignment was random, so adjusting changes little.
    assert abs(effect["lower"] - naive["lower"]) < naive["lower_std_error"]
    assert_allclose(effect["lower_std_error"], naive["lower_std_error"], rtol=0.1)
