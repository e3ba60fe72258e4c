"""The adjusted test as a user meets it: identities, warnings, refusals and real data."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from lifelines import CoxPHFitter

from censor_iv.engine import DataError, SpecError, analyze
from support import EXAMPLES, real_data, simulated, warning_codes

NUMBERS = {
    "tests": ["statistic", "p_value"],
    "instrument_effects": ["estimate", "std_error"],
    "power": ["first_stage_f", "detectable_bias"],
    "diagnostics": ["statistic"],
}


def run(frame, data, tuning=None, **sections):
    tuning = {"estimator": "adjusted"} | (tuning or {})
    return analyze({"method": "exogeneity", "data": data, "tuning": tuning} | sections, frame)


def assert_same(first, second, numbers=NUMBERS):
    for table, columns in numbers.items():
        found = [each.tables[table][columns].to_numpy(float) for each in (first, second)]
        assert np.isfinite(found).all()
        np.testing.assert_allclose(*found, rtol=1e-6, err_msg=table)


def p_value(result):
    return result.tables["tests"].set_index("test")["p_value"]["cvm"]


@pytest.mark.parametrize("design", ["adjusted_ten", "adjusted_continuous", "adjusted_weekly"])
def test_whole_weights_give_the_estimates_of_repeated_rows(design):
    frame, data = simulated(design, 400)
    frame["copies"] = 1 + frame.index % 3
    weighted = run(frame, data | {"weights": "copies"})
    repeated = run(frame.loc[frame.index.repeat(frame["copies"])], data)
    assert_same(weighted, repeated, {"instrument_effects": ["estimate"], "power": ["partial_r2"]})
    paths = [each.tables["process"]["process"] for each in (weighted, repeated)]
    np.testing.assert_allclose(paths[0] / 400**0.5, paths[1] / frame["copies"].sum() ** 0.5)


def test_the_scale_of_the_weights_is_irrelevant():
    frame, data = simulated("adjusted_weights", 500)
    assert_same(run(frame, data), run(frame.assign(weight=frame["weight"] * 1e6), data))


def test_weights_undo_sampling_that_depends_on_the_outcome():
    frame, data = simulated("adjusted_weights", 2000)
    assert p_value(run(frame, data | {"weights": None})) == 0.001
    assert p_value(run(frame, data)) > 0.01


def test_doubling_every_row_within_its_cluster_changes_nothing():
    frame, data = simulated("adjusted_clusters", 600)
    assert_same(run(frame, data), run(pd.concat([frame, frame]), data))


def test_clusters_of_one_row_are_no_clusters_and_real_ones_widen_the_error():
    frame, data = simulated("adjusted_clusters", 1000)
    samples = (frame, {"cluster": None}), (frame.assign(site=frame.index), {}), (frame, {})
    plain, single, clustered = (
        run(rows, data | keys).tables["instrument_effects"].iloc[0] for rows, keys in samples
    )
    centred = plain["std_error"] ** 2 - plain["estimate"] ** 2 / 1000
    assert single["std_error"] ** 2 == pytest.approx(centred * 1000 / 999, rel=1e-4)
    assert clustered["std_error"] > 1.4 * plain["std_error"]


def test_units_and_monotone_scales_change_nothing():
    frame, data = simulated("adjusted_continuous", 500)
    other = frame.assign(
        days=frame["days"] ** 2, assigned=np.exp(frame["assigned"]), x1=frame["x1"] * 1e5 + 2000
    )
    assert_same(run(frame, data), run(other[::-1], data))


def test_the_reference_level_of_the_instrument_is_irrelevant():
    frame, data = simulated("adjusted_one", 600, alpha=1)
    frame["assigned"] *= 1 + frame.index % 2
    other = data | {"instrument": {"column": "assigned", "reference": 2}}
    assert_same(run(frame, data), run(frame, other), {"tests": ["statistic"]})


def test_a_list_of_indicators_is_one_instrument_with_levels():
    frame, data = simulated("adjusted_one", 600)
    frame["assigned"] *= 1 + frame.index % 2
    frame[["first", "second"]] = np.equal.outer(frame["assigned"].to_numpy(), [1, 2]).astype(int)
    assert_same(run(frame, data), run(frame, data | {"instrument": ["first", "second"]}))


def test_v_max_stops_the_process():
    frame, data = simulated("adjusted_one", 400)
    whole, part = (run(frame, data, {"v_max": v}).tables["process"] for v in (1, 0.35))
    assert list(part["rank"]) == [0.1, 0.2, 0.3, 0.35]
    np.testing.assert_allclose(part["process"][:3], whole["process"][:3])


def test_a_level_without_variation_adds_nothing_and_is_named():
    frame, data = simulated("adjusted_one", 600, one_sided=1)
    result = run(frame, data)
    assert list(result.tables["levels"]["used"]) == [True, False]
    assert "applied to trained = 1" in " ".join(result.groups[0].findings.methods)
    frame.loc[frame["trained"] == 1, "days"] *= np.exp(frame["x1"])
    assert_same(result, run(frame, data), {name: NUMBERS[name] for name in list(NUMBERS)[:3]})


def test_the_stated_bias_is_detected_about_as_often_as_stated():
    """Self-selection of strength 1.8 biases the naive ratio by the factor that the test names."""
    frame, _ = simulated("adjusted_cox", 20_000, alpha=1.8)
    naive = CoxPHFitter().fit(frame.drop(columns="assigned"), "days", "event").params_["trained"]
    results = [run(*simulated("adjusted_cox", 1000, seed, alpha=1.8)) for seed in range(50)]
    stated = np.median([each.tables["power"]["detectable_bias"].item() for each in results])
    assert np.exp(1 - naive) == pytest.approx(stated, abs=0.1)  # the true log ratio is 1
    assert np.mean([p_value(each) <= 0.05 for each in results]) == pytest.approx(0.8, abs=0.15)


@pytest.mark.parametrize(
    ("code", "design", "n", "parameters"),
    [
        ("omitted_interaction", "adjusted_both", 2000, {}),
        ("censoring_differs", "adjusted_one", 1000, {"censor_w": 1.5}),
        ("weak_instrument", "adjusted_one", 1000, {"eta": 0}),
        ("lopsided_clusters", "adjusted_lopsided", 1000, {}),
        ("few_events", "adjusted_ten", 60, {}),
        ("few_events", "adjusted_paper", 1000, {"one_sided": 1, "eta": 5, "end": 10}),
    ],
)
def test_a_failed_check_warns_and_qualifies_the_finding(code, design, n, parameters):
    result = run(*simulated(design, n, **parameters))
    caveat = next(each.caveat for each in result.warnings if each.code == code)
    assert caveat in result.groups[0].findings.summary[-1]


@pytest.mark.parametrize("kind", ["ten", "bent", "outcome", "weekly", "clusters", "weights"])
def test_a_sound_design_has_no_warning(kind):
    assert not run(*simulated(f"adjusted_{kind}", 1000)).warnings


def test_the_named_interaction_mends_the_test():
    frame, data = simulated("adjusted_both", 4000)
    strained = run(frame, data)
    assert p_value(strained) < 0.01
    assert "interactions: [[x1, x2]]" in strained.warnings[0].message
    mended = run(frame, data | {"interactions": [["x1", "x2"]]})
    assert p_value(mended) > 0.01
    assert not mended.warnings
    covariates = [name.replace("x1", "age, y") for name in data["covariates"]]
    renamed = run(frame.rename(columns={"x1": "age, y"}), data | {"covariates": covariates})
    assert "interactions: [['age, y', x2]]" in renamed.warnings[0].message


def test_effective_events_are_those_expected_at_the_rare_value():
    frame, data = simulated("adjusted_paper", 4000, one_sided=1, eta=6, end=30)
    untreated = frame.query("trained == 0")
    settings = run(frame, data | {"covariates": []}).tables["settings"].set_index("name")
    expected = untreated["assigned"].sum() * untreated["event"].mean()
    assert float(settings["value"]["effective_events"]) == pytest.approx(expected, rel=0.2)


def test_a_few_rows_that_happen_not_to_be_censored_raise_no_alarm():
    frame, data = simulated("adjusted_paper", 2000, one_sided=1, eta=5, end=10)
    declined = (frame["assigned"] > frame["trained"]) & (frame["event"] == 0)
    frame.loc[declined, "days"] = 10
    assert "censoring_differs" not in warning_codes(run(frame, data))
    frame.loc[declined, "days"] = 1
    assert "censoring_differs" in warning_codes(run(frame, data))


def test_with_two_offered_clusters_no_power_is_claimed_and_tenfold_faster_events_are_missed():
    frame, data = simulated("adjusted_lopsided", 4000, clusters=20)
    frame["site"] += 20 * (frame.index % 3) * (1 - frame["assigned"])
    assert "no_power" in warning_codes(run(frame, data))
    frame.loc[frame["assigned"] == 1, "days"] /= 10
    assert p_value(run(frame, data)) > 0.05


def test_nothing_to_compare_is_refused():
    frame, data = simulated("adjusted_one", 300, one_sided=1)
    with pytest.raises(DataError, match="If everyone complied"):
        run(frame.assign(trained=frame["assigned"]), data)
    with pytest.raises(DataError, match="all rows are censored"):
        run(frame.assign(event=frame["trained"]), data)


@pytest.mark.parametrize(
    "keys", [{"copula": {"tau": 0.3}}, {"tuning": {"bins": 5}}, {"tuning": {"scheme": "a"}}]
)
def test_a_key_of_the_cells_is_refused(keys):
    with pytest.raises(SpecError, match="the cells estimator can"):
        run(*simulated("adjusted_one", 100), **keys)


def test_the_example_needs_neither_the_compiler_nor_scipy():
    code = "import sys, censor_iv.engine as e; e.analyze(sys.argv[1]); print(*sys.modules)"
    command = [sys.executable, "-c", code, EXAMPLES / "exogeneity.yaml"]
    modules = set(subprocess.check_output(command, text=True).split())
    assert "censor_iv.engine.methods.exogeneity.adjusted.process" in modules
    assert not modules & {"numba", "scipy.special", "scipy.linalg", "scipy.stats"}


def test_jtpa_with_every_covariate_agrees_with_lifelines_and_r():
    covariates = ["age", "male", "white", "married", "children", "hsged"]
    roles = {"time": "days", "event": "event", "treatment": "trained", "instrument": "assigned"}
    frame = pd.read_csv(real_data("jtpa.csv"))[[*roles.values(), *covariates]]
    result = run(frame, roles | {"covariates": covariates})
    assert (result.data.rows_used, warning_codes(result)) == (10_630, set())
    cox = CoxPHFitter().fit(frame, "days", "event", strata="trained").summary.loc["assigned"]
    found = result.tables["instrument_effects"].iloc[0]
    assert found["estimate"] == pytest.approx(cox["coef"], abs=cox["se(coef)"] / 3)
    assert found["std_error"] == pytest.approx(cox["se(coef)"], rel=0.05)
    # Rscript benchmarks/peers/exogeneity_cox.R jtpa.csv 0, whose Cox fits have no penalty.
    np.testing.assert_allclose(result.tables["tests"]["statistic"], [2.0354, 2.6546], rtol=0.02)


def priced(n=1000):
    """Thirty prices, of which twenty are rare. None bears on treatment."""
    rng = np.random.default_rng(1)
    level = np.append(rng.integers(0, 10, n - 40), np.repeat(np.arange(10, 30), 2))
    columns = {"time": rng.exponential(size=n), "event": 1, "age": rng.normal(size=n)}
    frame = pd.DataFrame(columns | {"quit": rng.random(n) < 0.25, "price": 1 + level / 64})
    roles = {"treatment": "quit", "instrument": "price", "covariates": ["age"]}
    return frame, {"time": "time", "event": "event"} | roles


def test_rare_levels_do_not_make_an_instrument_look_strong():
    frame, data = priced()
    result = run(frame, data | {"categorical": "price"})
    assert len(result.tables["instrument_effects"]) == 29
    assert result.tables["power"].first_stage_f[0] < 3
    assert "weak_instrument" in warning_codes(result)


def test_fractions_are_quantities_and_whole_numbers_are_if_the_spec_says_so():
    frame, data = priced()
    fractions, cents = run(frame, data), frame.assign(price=frame.price * 64)
    assert "instrument_as_number" not in warning_codes(fractions)
    assert len(run(cents, data).tables["instrument_effects"]) == 29
    declared = run(cents, data | {"continuous": "price"}, {"estimator": "auto"})
    assert_same(fractions, declared, {"tests": NUMBERS["tests"]})
    for keys in ({"continuous": "quit"}, {"continuous": "price", "categorical": "price"}):
        with pytest.raises(SpecError, match=r"data\.continuous"):
            run(frame, data | keys)


def test_the_first_stage_of_one_level_among_several_is_labelled_so():
    frame, data = priced()
    findings = run(frame.assign(quit=frame.index % 3), data).groups[0].findings
    assert findings.displays[-1].table.Question[0].startswith("Does price move quit = ")
