"""The orthogonal estimator from spec to tables: references, identities, limits and words."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog
from scipy.stats import norm

from censor_iv.engine import analyze
from censor_iv.engine.core.errors import CensorIVError, DataError, SpecError
from censor_iv.engine.execution.runtime import Runtime
from censor_iv.engine.methods.quantile_cs.orthogonal import fit
from censor_iv.engine.simulation.designs import find_design
from censor_iv.engine.simulation.designs.quantile_cs import orthogonal
from censor_iv.specs.copula import TAU_SPANS
from support import EXAMPLES, real_data, simulated, warning_codes

NUMBERS = ["estimate", "std_error", "conf_low", "conf_high"]


def drawn(design="hetero", n=600, seed=1, **parameters):
    """Times are moved up by 5, so that none is negative."""
    frame, data = simulated(f"quantile_cs.orthogonal_{design}", n, seed, **parameters)
    return frame.assign(time=frame.time + 5), data


def run(frame, data, tau=0.4, family="clayton", runtime=None, **tuning):
    spec = {
        "method": "quantile_cs",
        "data": data,
        "copula": {"family": family, "tau": tau},
        "tuning": {"estimator": "orthogonal"} | tuning,
    }
    return analyze(spec, frame, runtime=runtime)


def numbers(result, columns=NUMBERS):
    return result.tables["sensitivity"][columns].to_numpy()


def findings(result):
    return result.groups[0].findings


def quantile_regression(x, y, q):
    """Solve the dual of Koenker and Bassett's linear programme."""
    found = linprog(-y, A_eq=x.T, b_eq=(1 - q) * x.sum(axis=0), bounds=(0, 1))
    return -found.eqlin.marginals


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_without_censoring_it_is_ordinary_quantile_regression_at_every_tau(seed):
    rng = np.random.default_rng(seed)
    x = np.c_[np.ones(2000), rng.random(2000), rng.random(2000) < 0.4, rng.standard_normal(2000)]
    time = x @ [5, 1, -0.5, 0.2] + (0.25 + 0.5 * x[:, 1]) * rng.standard_normal(2000)
    frame = pd.DataFrame(x[:, 1:], columns=list("abc")).assign(time=time, event=1)
    data = {"time": "time", "event": "event", "covariates": list("abc")}
    result = run(frame, data, [0, 0.5], quantiles=[0.25, 0.5, 0.75], tau_step=0.5)
    for (q, _), rows in result.tables["sensitivity"].groupby(["quantile", "tau"]):
        assert (abs(rows.estimate - quantile_regression(x, time, q)) < 0.5 * rows.std_error).all()
        density = norm.pdf(norm.ppf(q)) / (0.25 + 0.5 * x[:, 1])
        inverse = np.linalg.inv(x.T * density @ x)
        true_errors = np.sqrt(q * (1 - q) * np.diag(inverse @ x.T @ x @ inverse))
        np.testing.assert_allclose(rows.std_error, true_errors, rtol=0.3)
    intervals = result.tables["intervals"]
    np.testing.assert_allclose(intervals.lower, intervals.upper, atol=1e-3)
    assert any("No row drops out" in each for each in findings(result).assumptions)


def test_under_independence_it_agrees_with_portnoys_estimator_in_r():
    reference = pd.read_csv(Path(__file__).parent / "orthogonal" / "reference" / "crq.csv")
    data = {"time": "time", "event": "event", "covariates": ["age", "female"]}
    frame, quantiles = (
        pd.read_csv(real_data("infarction.csv")),
        list(reference["quantile"].unique()),
    )
    result = run(frame, data, 0, quantiles=[float(q) for q in quantiles], time_transform="log")
    ours = result.tables["sensitivity"]
    assert ours.term.tolist() == reference.term.tolist()
    assert (abs(ours.estimate - reference.estimate) < ours.std_error).all()


def test_it_runs_on_jtpa_with_every_covariate():
    covariates = ["assigned", "trained", "age", "male", "white", "married", "children", "hsged"]
    data = {"time": "days", "event": "event", "covariates": covariates, "splines": ["age"]}
    frame = pd.read_csv(real_data("jtpa.csv"))
    result = run(frame, data, [0, 0.5], quantiles=[0.25, 0.5, 0.95], tau_step=0.25)
    table = result.tables["intervals"].set_index(["quantile", "term"])
    assert (table.status[[0.25, 0.5]] == "bounded").all()
    assert (table.status[0.95] == "not_identified").all()
    assert table.conf_high[0.5, "white"] < 0
    assert "coefficient of age" not in findings(result).summary[0]  # it is part of a spline


@pytest.mark.parametrize("transform", ["none", "rank"])
def test_whole_weights_give_the_estimates_of_repeated_rows(transform):
    frame, data = drawn()
    frame = frame.assign(id=np.arange(600), w=np.random.default_rng(1).integers(1, 4, 600))
    repeated = frame.loc[frame.index.repeat(frame.w)]
    weighted = run(frame, data | {"weights": "w", "cluster": "id"}, time_transform=transform)
    copies = run(repeated, data | {"cluster": "id"}, time_transform=transform)
    np.testing.assert_allclose(numbers(copies), numbers(weighted), rtol=1e-8)
    undeclared = run(repeated, data, time_transform=transform)
    np.testing.assert_allclose(numbers(undeclared)[:, 0], numbers(weighted)[:, 0], rtol=1e-8)


def test_copies_outside_a_cluster_count_as_independent():
    frame, data = drawn()
    doubled, once = numbers(run(pd.concat([frame, frame]), data)), numbers(run(frame, data))
    np.testing.assert_allclose(doubled[:, :2], once[:, :2] * [1, 0.5**0.5], rtol=1e-8)


@pytest.mark.parametrize("covariates", [[], ["x2"], ["x1"]])
def test_people_who_agree_by_chance_are_not_copies(covariates):
    """Times are coarse, and half of the rows have x1 = 0."""
    frame, data = drawn(n=1000)
    frame = frame.assign(time=frame.time.round(1), x1=frame.x1 * (frame.x1 > 0.5))
    settings = run(frame, data | {"covariates": covariates}).tables["settings"].set_index("name")
    assert float(settings.value["effective_rows"]) == 1000


def test_the_scale_of_the_weights_is_irrelevant():
    frame, data = drawn("weights")
    expected = numbers(run(frame, data))
    np.testing.assert_allclose(
        numbers(run(frame.assign(weight=frame.weight * 1e6), data)), expected
    )
    unweighted = {key: value for key, value in data.items() if key != "weights"}
    equal = numbers(run(frame.assign(weight=7.0), data))
    np.testing.assert_allclose(equal, numbers(run(frame, unweighted)))
    assert abs(equal[0, 0] - expected[0, 0]) > expected[0, 1]


def test_doubling_every_row_within_its_cluster_changes_nothing():
    frame, data = drawn("clusters")
    doubled = run(pd.concat([frame, frame]), data)
    np.testing.assert_allclose(numbers(doubled), numbers(run(frame, data)), rtol=1e-9)


def test_clusters_of_one_row_change_only_the_degrees_of_freedom():
    frame, data = drawn()
    alone = numbers(run(frame.assign(id=np.arange(600)), data | {"cluster": "id"}))
    expected = numbers(run(frame, data))[:, :2] * [1, (600 / 599) ** 0.5]
    np.testing.assert_allclose(alone[:, :2], expected)


def test_cores_and_row_order_change_no_digit(monkeypatch):
    monkeypatch.setattr(fit, "_CELLS_WORTH_SHARING", 0)
    frame, data = drawn("clusters")
    shuffled = run(frame.sample(frac=1, random_state=1), data, [0, 0.2], runtime=Runtime(2))
    np.testing.assert_array_equal(numbers(shuffled), numbers(run(frame, data, [0, 0.2])))


def test_units_and_origins_move_the_coefficients_as_they_should():
    frame, data = drawn()
    moved = frame.assign(time=frame.time * 1e4, x1=frame.x1 * 1e-3, x3=frame.x3 + 1e5)
    found, expected = (numbers(run(each, data))[1:] for each in (moved, frame))
    np.testing.assert_allclose(found, expected * [[1e7], [1e4], [1e4], [1e4]], rtol=1e-4)


def test_tau_bears_only_on_drop_out():
    frame, data = drawn()
    as_planned = run(frame.assign(status=frame.status.replace(0, 2)), data, [0, 0.5])
    assert as_planned.tables["intervals"].eval("upper - lower").max() < 1e-3
    assert run(frame, data, [0, 0.5]).tables["intervals"].eval("upper - lower").max() > 0.1


def test_the_interval_for_a_range_is_imbens_and_manskis():
    result = run(*drawn(n=2000), [0, 0.5], tau_step=0.5)
    for row in result.tables["intervals"].itertuples():
        ends = result.tables["sensitivity"].query(f"term == '{row.term}'").sort_values("estimate")
        estimates, errors = ends.estimate.to_numpy(), ends.std_error.to_numpy()
        assert [row.lower, row.upper] == estimates.tolist()
        critical = ((estimates - row.conf_low) / errors).min()
        assert row.conf_high == pytest.approx((estimates + critical * errors).max())
        width = (row.upper - row.lower) / errors.max()
        assert norm.cdf(critical + width) - norm.cdf(-critical) == pytest.approx(0.95)


def test_the_naive_fit_is_the_same_whatever_range_is_asked_for():
    frame, data = drawn()
    naive = run(frame, data, [0.2, 0.3], "gumbel").tables["independence"][NUMBERS]
    np.testing.assert_array_equal(naive, numbers(run(frame, data, 0)))


@pytest.mark.parametrize("family", TAU_SPANS)
def test_every_family_gives_bounded_intervals(family):
    span = TAU_SPANS[family]
    tau = span.low + 0.6 * (span.high - span.low)
    table = run(*drawn(n=300), tau, family, quantiles=0.25).tables["intervals"]
    assert (table.status == "bounded").all()
    assert (table.conf_high - table.conf_low).between(0.05, 2).all()


@pytest.mark.parametrize("design", [each.name for each in orthogonal.DESIGNS])
def test_each_designs_truth_lies_in_wide_intervals(design):
    found = find_design(f"quantile_cs.{design}")
    frame, data = simulated(f"quantile_cs.{design}", 3000)
    family = next((name for name in ("gumbel", "frank") if name in design), "clayton")
    spec = {
        "method": "quantile_cs",
        "data": data,
        "copula": {"family": family, "tau": found.parameters["tau"]},
        "tuning": {"estimator": "orthogonal", "quantiles": 0.25 if "skewed" in design else 0.5},
        "inference": {"level": 0.9998},
    }
    result = analyze(spec, frame)
    covered = [s.covered for s in found.score(result, found.parameters) if s.covered is not None]
    if "curved" in design:
        assert not covered
        assert "poor_fit" in warning_codes(result)
    else:
        assert covered == [True] * (len(data["covariates"]) + 1)


@pytest.mark.parametrize(("design", "cause"), [("short", ""), ("cell", "values of x2")])
def test_a_quantile_beyond_follow_up_is_not_identified_and_the_last_one_that_is_is_named(
    design, cause
):
    frame, data = drawn(design, 1000)
    result = run(frame, data, [0.2, 0.4], quantiles=[0.25, 0.95], tau_step=0.2)
    last = result.tables["settings"].set_index("name").value["last_identified_quantile"].item()
    for name in ("intervals", "sensitivity", "independence"):
        rows = result.tables[name].query("quantile == 0.95")
        assert (rows.status == "not_identified").all()
        assert rows.filter([*NUMBERS, "lower", "upper"]).isna().all(axis=None)
        assert rows.note.str.contains(f"does not reach the quantile.*{cause}").all()
    assert set(result.tables["breakdown"].query("quantile == 0.95").status) == {"not_identified"}
    assert f"The last quantile that is identified is {last:g}." in findings(result).summary[1]
    assert "not_identified" in warning_codes(result)
    edge = run(frame, data, [0.2, 0.4], quantiles=[last, round(last + 0.05, 2)], tau_step=0.2)
    assert edge.tables["intervals"].status.tolist() == ["bounded"] * 5 + ["not_identified"] * 5


def test_a_category_without_events_identifies_nothing_and_is_named():
    frame, data = drawn("short", 1000)
    frame.loc[frame.x4 == 1, ["time", "status"]] = 6.5, 2
    result = run(frame, data)
    assert set(result.tables["intervals"].status) == {"not_identified"}
    assert "values of x4" in result.warnings[-1].message
    assert not findings(result).figures


@pytest.mark.parametrize(("name", "n_rows"), [("z", 1), ("z", 100), ("a", 3)])
def test_a_small_category_without_events_costs_only_its_own_coefficients(name, n_rows):
    """As "a" it is the reference, on which the intercept and the other level depend."""
    frame, data = drawn("short", 1000)
    frame["x4"] = np.where(np.arange(1000) < n_rows, name, np.where(frame.x4, "b", "c"))
    frame.loc[frame.x4 == name, ["time", "status"]] = 5.2, 2
    result = run(frame, data, [0, 0.4], quantiles=0.3, tau_step=0.4)
    found = result.tables["sensitivity"].set_index(["tau", "term"]).dropna(subset="estimate")
    withheld = {"x4[z]"} if name == "z" else {"intercept", "x4[b]", "x4[c]"}
    assert set(result.tables["intervals"].query("status != 'bounded'").term) == withheld
    assert "sparse_term" in warning_codes(result)
    assert "we left out small categories" in " ".join(findings(result).methods)
    without = run(frame[frame.x4 != name], data, [0, 0.4], quantiles=0.3, tau_step=0.4)
    expected = without.tables["sensitivity"].set_index(["tau", "term"]).loc[found.index]
    assert (abs(found.estimate - expected.estimate) < 0.2 * expected.std_error).all()
    np.testing.assert_allclose(found.std_error, expected.std_error, rtol=0.1)


def test_a_quantile_inside_a_tie_at_the_first_time_is_not_identified():
    """8.45% of these claimants draw benefit for 0 weeks."""
    data = {"time": "weeks", "event": "event", "covariates": ["assigned", "age", "black"]}
    result = run(pd.read_csv(real_data("illinois.csv")), data, 0, quantiles=[0.05, 0.1])
    inside, above = result.tables["fit"].itertuples()
    assert inside.note == "too few events come before the quantile"
    assert above.half_width > 0.1
    assert "tied_times" in warning_codes(result)
    assert "unstable_fit" not in warning_codes(result)


def rare(frame, n_rows):
    return frame.assign(x4=(np.arange(len(frame)) < n_rows).astype(int))


@pytest.mark.parametrize(
    ("design", "change", "q", "code"),
    [
        ("short", None, 0.5, "quantile_not_reached"),
        ("hetero", None, 0.01, "weakly_identified"),
        ("hetero", lambda frame: rare(frame, 25), 0.25, "small_sample"),
        ("hetero", lambda frame: frame.assign(time=frame.time.round(1)), 0.5, "tied_times"),
        ("curved", lambda frame: frame.assign(time=frame.time + 4 * frame.x3**2), 0.5, "poor_fit"),
    ],
)
def test_a_failed_check_is_a_warning_that_qualifies_the_finding(design, change, q, code):
    frame, data = drawn(design, 1000)
    result = run(change(frame) if change else frame, data, quantiles=q)
    notice = next(each for each in result.warnings if each.code == code)
    assert notice.caveat in " ".join(findings(result).summary)


def test_a_coefficient_that_two_clusters_decide_is_withheld():
    frame, data = drawn("clusters", 1000)
    result = run(rare(frame.assign(cluster=frame.cluster // 2), 40), data)
    assert result.tables["intervals"].status.tolist() == ["bounded"] * 4 + ["not_identified"]
    assert "sparse_term" in warning_codes(result)


def test_a_spline_mends_the_bend_that_the_warning_names():
    frame, data = drawn("curved", 3000)
    assert "bends in x1" in run(frame, data).warnings[-1].message
    assert "poor_fit" not in warning_codes(run(frame, data | {"splines": ["x1"]}))


def remedy(result):
    notice = next(each for each in result.warnings if each.code == "omitted_term")
    assert notice.caveat in " ".join(findings(result).summary)
    return yaml.safe_load(notice.message.split("data:  ")[1].replace("  and  ", "\n"))


@pytest.mark.parametrize("intercept", [True, False])
def test_terms_that_the_model_of_drop_out_lacks_are_named_and_silence_the_warning(intercept):
    frame, data = drawn("bent", 6000)
    added = remedy(run(frame, data, intercept=intercept))
    assert added == {"splines": ["x1"], "interactions": [["x1", "x2"]]}
    assert "omitted_term" not in warning_codes(run(frame, data | added))


def test_an_omitted_interaction_names_a_category_by_its_column():
    frame, data = drawn("bent", 6000)
    frame["site, région"] = np.where(frame.x2, "b", np.where(frame.x4, "a", "c"))
    added = remedy(run(frame, data | {"covariates": ["x1", "x3", "site, région"]}))
    assert added["interactions"] == [["x1", "site, région"]]


@pytest.mark.parametrize(
    ("n", "tau", "shared_bend", "warns"),
    [(1000, 0.4, 0, False), (6000, 0, 0, False), (6000, 0, 3, True)],
)
def test_an_omitted_term_needs_many_rows_and_if_independent_two_wrong_models(
    n, tau, shared_bend, warns
):
    frame, data = drawn("bent", n, tau=tau)
    frame["time"] += shared_bend * (frame.x1 - 0.5) ** 2
    assert ("omitted_term" in warning_codes(run(frame, data, tau))) == warns


@pytest.mark.parametrize(
    ("tuning", "error", "message"),
    [
        ({"region": ["x1", "x2"]}, SpecError, "orthogonal estimator cannot honour"),
        ({"estimator": "kernel"}, SpecError, "kernel estimator cannot honour"),
        ({"variant": "paper"}, SpecError, "Remove either key"),
        ({}, DataError, "25 rows are too few for this model of 5 coefficients"),
    ],
)
def test_refusals(tuning, error, message):
    with pytest.raises(error, match=message):
        run(*drawn(n=25), **tuning)


def test_auto_keeps_the_kernel_estimator_where_it_answers_and_else_moves_on():
    frame, data = drawn("20")
    data["event"] = {"column": "status", "observed": 1, "censored": [0, 2]}
    assert run(frame, data, estimator="auto").estimator == "orthogonal"
    kept = run(frame, data | {"covariates": ["x1"]}, estimator="auto")
    assert kept.estimator == "kernel"
    assert "estimator: orthogonal" in findings(kept).advice


def test_the_methods_paragraph_states_what_was_done():
    frame, data = drawn("weights")
    data |= {"cluster": "site"}
    full = findings(run(frame.assign(site=np.arange(600) % 60), data, [0, 0.1]))
    plain = findings(run(*drawn("mixed"), 0, "independence"))
    for words in ("sampling weights", "clusters", "Administrative", "Clayton", "Imbens"):
        assert words in " ".join(full.methods)
        assert words not in " ".join(plain.methods)
    assert (len(full.references), len(plain.references)) == (2, 1)
    assert "Naive" not in plain.displays[0].table


def test_the_example_finds_the_sign_that_dependent_censoring_takes_away():
    result = analyze(EXAMPLES / "quantile_cs.yaml")
    assert (result.estimator, result.warnings) == ("orthogonal", ())
    signs = result.tables["breakdown"].query("quantile == 0.5").set_index("term")
    assert (signs.status["age"], signs.status["treated"]) == ("kept", "lost")
    lows = result.tables["sensitivity"].query("quantile == 0.5 and term == 'treated'")
    assert signs.tau["treated"] == lows.tau[lows.conf_low <= 0].min()
    assert f"sign from tau = {signs.tau['treated']:g}" in findings(result).summary[0]
    names = [figure.name for figure in findings(result).figures]
    assert names == ["intervals_by_quantile", "intervals_by_tau"]


@settings(max_examples=40)
@given(
    seed=st.integers(0, 10**6),
    n=st.sampled_from([22, 60, 200]),
    n_times=st.sampled_from([2, 3, 10, 10**6]),
    event_rate=st.sampled_from([0.02, 0.3, 1.0]),
    family=st.sampled_from(["clayton", "gumbel", "frank"]),
    q=st.sampled_from([0.02, 0.5, 0.98]),
    intercept=st.booleans(),
)
def test_degenerate_data_end_in_a_result_or_a_clear_error(
    seed, n, n_times, event_rate, family, q, intercept
):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {
            "time": rng.integers(0, n_times, n),
            "status": np.where(rng.random(n) < event_rate, 1, 2 * rng.integers(0, 2, n)),
            "x1": rng.standard_cauchy(n),
            "x2": rng.binomial(1, 0.2, n),
        }
    )
    data = drawn(n=10)[1] | {"covariates": ["x1", "x2"]}
    try:
        result = run(frame, data, [0, 0.8], family, quantiles=q, intercept=intercept, tau_step=0.8)
    except CensorIVError:
        return
    table = result.tables["intervals"]
    assert ((table.status == "bounded") == (table.conf_low < table.conf_high)).all()
    assert (table.note != "").equals(table.status != "bounded")


def test_the_sign_of_a_term_in_a_product_is_stated_with_its_condition():
    frame, data = drawn()
    result = run(frame, data | {"interactions": [["x1", "x2"]]})
    assert "the coefficient of x1 (where x2 is 0) is positive" in findings(result).summary[0]
