"""The kernel estimator's invariances, its sensitivity tables, and the real data."""

import numpy as np
import pandas as pd
import pytest

from censor_iv.engine import analyze
from censor_iv.engine.execution.runtime import Runtime
from censor_iv.engine.methods.quantile_cs.kernel.sets import Box, QuantileSets, TauSet, breakdown
from censor_iv.engine.simulation.designs import find_design
from censor_iv.engine.simulation.designs.quantile_cs import kernel
from support import ROOT, real_data, simulated, warning_codes
from tests.engine.methods.quantile_cs.running import drawn, ends, run, share_of_width, spec_of


def assert_same_tables(first, second):
    assert list(first.tables) == list(second.tables)
    for name, table in first.tables.items():
        pd.testing.assert_frame_equal(table, second.tables[name], check_exact=True)


@pytest.mark.parametrize("quantiles", [[0.5], [0.25, 0.5]])
def test_threads_and_row_order_change_no_digit(quantiles):
    frame, settings = drawn(), {"tau": [0, 0.65], "quantiles": quantiles}
    shuffled = frame.sample(frac=1, random_state=0)
    assert_same_tables(run(frame, **settings), run(shuffled, Runtime(jobs=3), **settings))


@pytest.mark.parametrize(("time_unit", "x_unit"), [(1e-9, 1.0), (1e12, 1e-6), (1 + 1e-13, 1e9)])
def test_units_scale_the_intervals_and_rounding_does_not_derail_the_search(time_unit, x_unit):
    frame = drawn()
    rescaled = frame.assign(time=frame.time * time_unit, x1=frame.x1 * x_unit)
    units = np.tile(time_unit / np.array([1, x_unit, 1]), 2)[:, None]
    np.testing.assert_allclose(ends(run(rescaled)) / units, ends(run(frame)), rtol=1e-7)


def test_a_far_origin_of_a_covariate_leaves_the_slopes_alone():
    frame = drawn()
    shifted, plain = (ends(run(each), set="union") for each in (frame.eval("x1 = x1 + 1e6"), frame))
    assert share_of_width(shifted[1:], plain[1:]) < 0.01


def test_a_tau_gives_the_same_intervals_in_any_range_so_ranges_nest():
    frame = drawn()
    narrow, wide = run(frame, tau=[0.2, 0.3]), run(frame, tau=[0, 0.5], quantiles=[0.25, 0.5])
    inner = ends(narrow, "sensitivity", tau=0.25)
    np.testing.assert_array_equal(inner, ends(wide, "sensitivity", tau=0.25, quantile=0.5))
    by_tau = ends(wide, "sensitivity", quantile=0.5).reshape(11, 3, 2)
    union = np.transpose([np.nanmin(by_tau[..., 0], axis=0), np.nanmax(by_tau[..., 1], axis=0)])
    np.testing.assert_array_equal(ends(wide, set="union", quantile=0.5), union)
    np.testing.assert_array_equal(ends(narrow, "independence"), by_tau[0])


def test_transforms_equal_transforming_by_hand():
    frame = drawn().eval("time = exp(time)").round({"time": 2})
    logged = frame.assign(time=np.log(frame.time))
    assert_same_tables(run(frame, time_transform="log"), by_hand := run(logged))
    assert "negative_times" in warning_codes(by_hand)
    ranked = frame.assign(time=frame.time.rank(method="max") / len(frame))
    assert_same_tables(run(frame, time_transform="rank"), run(ranked))


@pytest.mark.parametrize(
    ("intervals", "status", "sign", "lost_at"),
    [
        ({0: (1, 2), 0.1: (0.5, 2)}, "kept", 1, np.nan),
        ({0: (-2, -1), 0.1: (-2, 0), 0.2: (-2, -1)}, "lost", -1, 0.1),
        ({0: (1, 2), 0.1: (-2, -1)}, "lost", 1, 0.1),
        ({-0.2: (-1, 2), 0: (1, np.inf), 0.1: (1, 2), 0.3: (-1, 2)}, "lost", 1, -0.2),
        ({0: (np.nan, np.nan), 0.1: (1, 2), 0.2: (np.nan, np.nan)}, "kept", 1, np.nan),
        ({0: (-1, 1), 0.1: (1, 2)}, "undetermined", 0, np.nan),
        ({0: (np.nan, np.nan)}, "empty", 0, np.nan),
    ],
)
def test_breakdown(intervals, status, sign, lost_at):
    by_tau = tuple(
        TauSet(tau, Box(*np.array(pair, dtype=float)[:, None]), 0.5, 1.0, 0)
        for tau, pair in intervals.items()
    )
    found = breakdown(QuantileSets(0.5, {}, by_tau, by_tau[0], None, (), None), 0)
    np.testing.assert_equal((found.status, found.sign, found.lost_at), (status, sign, lost_at))


def test_the_sample_data_show_the_sign_that_dependent_censoring_takes_away():
    frame = pd.read_csv(ROOT / "sample_data" / "quantile_cs.csv")
    data = {"time": "days", "covariates": ["age", "treated"]}
    result = run(frame, tau=[0, 0.5], data=data, region=["age", "treated"], time_transform="log")
    assert not result.warnings
    signs = result.tables["breakdown"].query("quantile == 0.5").set_index("term")
    assert (signs.status["age"], signs.status["treated"]) == ("kept", "lost")
    lows = result.tables["sensitivity"].query("quantile == 0.5 and term == 'treated'")
    assert signs.tau["treated"] == lows.tau[lows.conf_low <= 0].min()
    findings = result.groups[0].findings
    assert f"loses its positive sign from tau = {signs.tau['treated']:g}" in findings.summary[0]
    names = [figure.name for figure in findings.figures]
    assert names == ["intervals_by_tau", "intervals_by_quantile", "region"]


@pytest.mark.parametrize("name", [f"quantile_cs.{each.name}" for each in kernel.DESIGNS])
def test_each_designs_truth_is_the_quantile_of_its_durations(name):
    design = find_design(name)
    frame, data = simulated(name, 4000)
    family = "gumbel" if design.name == "example29" else "clayton"
    transform = "log" if design.name == "dropout" else "none"
    spec = spec_of(frame, design.parameters["tau"], family, {"level": 0.999}, data)
    spec["tuning"] = {"quantiles": 0.3, "time_transform": transform}
    union = design.score(analyze(spec, frame), design.parameters)[0]
    assert (union.covered, union.rejected) == ((None, True) if "curved" in name else (True, False))


# Found by an independent program with a different search. Rows: intercept, age, female.
INFARCTION = [
    ("independence", None, 0.25, [[9.20, 12.38], [-0.0820, -0.0290], [-1.084, 0.311]]),
    ("intervals", "union", 0.25, [[9.05, 12.38], [-0.0820, -0.0265], [-1.084, 0.311]]),
    ("independence", None, 0.5, [[10.34, 14.40], [-0.0952, -0.0345], [-0.602, 0.262]]),
    ("intervals", "union", 0.5, [[9.94, 14.40], [-0.0952, -0.0294], [-0.602, 0.262]]),
    ("intervals", "outer", 0.5, [[9.52, 14.68], [-0.1000, -0.0235], [-0.803, 0.438]]),
]


def test_infarction_reference_intervals():
    frame = pd.read_csv(real_data("infarction.csv"))
    result = run(frame, tau=[0, 0.5], quantiles=[0.25, 0.5], time_transform="log")
    for table, name, q, reference in INFARCTION:
        found = ends(result, table, quantile=q, **({"set": name} if name else {}))
        assert share_of_width(found, np.array(reference)) < 0.03
    assert result.tables["fit"].query("quantile == 0.5").nodes_unreached.iloc[0] == 5
    portnoy = [11.052, -0.0588, -0.172, 11.302, -0.0497, -0.166]  # crq of R's quantreg
    naive = result.tables["independence"]
    assert (abs(naive.estimate - portnoy) < 0.1 * (naive.conf_high - naive.conf_low)).all()


@pytest.mark.parametrize(("female", "slope"), [(0, [-0.74, -0.38]), (1, [-0.59, 0.09])])
def test_infarction_on_the_papers_grid(female, slope):
    """These are an independent program's answers. The paper's Table 2 is not reproduced."""
    frame = pd.read_csv(real_data("infarction.csv"))
    frame["age"] = frame.age.rank(method="max") / len(frame)
    result = run(
        frame,
        tau=[0, 0.2],
        inference={"resamples": 999},
        variant="paper",
        quantiles=0.25,
        time_transform="rank",
        cell={"female": female},
        grid={
            "intercept": {"low": 0, "high": 1, "step": 0.01},
            "age": {"low": -5, "high": 1, "step": 0.01},
        },
    )
    np.testing.assert_allclose(ends(result, set="t_hat_bootstrap", term="age"), [slope], atol=0.025)
