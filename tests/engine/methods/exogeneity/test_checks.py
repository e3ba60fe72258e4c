import numpy as np
import pytest
from lifelines import KaplanMeierFitter
from scipy import stats

from censor_iv.engine import DataError, EstimationError, SpecError, analyze
from support import simulated, warning_codes


def run(frame, data, resamples=19, **sections):
    spec = {"method": "exogeneity", "data": data, "inference": {"resamples": resamples}}
    return analyze(spec | sections, frame)


@pytest.mark.parametrize(
    ("code", "parameters", "sections"),
    [
        ("censoring_differs", {"censor_w": 1.5}, {}),
        ("weak_instrument", {"eta": 0}, {}),
        ("small_cells", {"splits": 10}, {}),
        ("strata_without_events", {"splits": 10, "end": 5}, {}),
        ("top_ranks_differ", {"end": 40}, {"tuning": {"variant": "paper"}}),
        ("coarse_times", {"weekly": 1}, {"tuning": {"variant": "paper"}}),
        ("few_resamples", {}, {"resamples": 18}),
        ("copula_excludes_independence", {}, {"copula": {"family": "nelsen12", "tau": 0.4}}),
    ],
)
def test_a_warning_fires_only_where_it_should(code, parameters, sections):
    assert code in warning_codes(run(*simulated("training", 1000, **parameters), **sections))
    assert code not in warning_codes(run(*simulated("training", 1000)))


def test_fewer_instrument_levels_than_treatments():
    frame, data = simulated("training", 600)
    frame["trained"] *= 1 + frame.index % 2
    assert "few_instrument_levels" in warning_codes(run(frame, data))


def test_a_continuous_covariate_is_cut_into_equal_bins():
    result = run(*simulated("exogeneity.continuous", 1000), tuning={"bins": 4})
    assert "binned_covariates" in warning_codes(result)
    assert list(result.tables["cells"].groupby("covariates")["rows"].sum()) == [250] * 4


def test_perfect_compliance_is_refused():
    frame, data = simulated("training", 200)
    with pytest.raises(DataError, match="nothing to compare"):
        run(frame.assign(trained=frame["assigned"]), data)


def test_a_v_max_below_every_rank_is_refused():
    with pytest.raises(EstimationError, match="Raise v_max"):
        run(*simulated("training", 200), tuning={"v_max": 1e-6})


@pytest.mark.parametrize("tuning", [{"reference": "pooled"}, {"scheme": "b"}])
def test_a_copula_needs_the_stratum_reference(tuning):
    with pytest.raises(SpecError, match="reference: stratum"):
        run(*simulated("training", 200), copula={}, tuning=tuning)


def test_strength_and_curves_agree_with_other_libraries():
    frame, data = simulated("training", 500, weekly=1)
    frame["assigned"] += frame.index % 2
    tables = run(frame, data).tables
    found = tables["diagnostics"].set_index("check")["statistic"]
    assert found["kendall_tau_b"] == pytest.approx(
        stats.kendalltau(frame["assigned"], frame["trained"]).statistic
    )
    pearson = sum(
        stats.chi2_contingency(
            part.value_counts(["assigned", "trained"]).unstack(), False
        ).statistic
        for _, part in frame.groupby("diploma")
    )
    assert found["instrument_strength"] == pytest.approx(pearson)
    rows = frame.query("diploma == 1 and trained == 0")
    fitted = KaplanMeierFitter().fit(rows["days"], rows["event"])
    curve = tables["kaplan_meier"].query("covariates == 'diploma = 1' and treatment == '0'")
    np.testing.assert_allclose(curve["survival"], fitted.predict(curve["time"].to_numpy()))
    np.testing.assert_array_equal(curve["at_risk"], fitted.event_table["at_risk"][curve["time"]])


def test_the_design_has_the_papers_censoring_and_instrument_strength():
    frame, _ = simulated("training", 100_000)
    assert 1 - frame["event"].mean() == pytest.approx(0.25, abs=0.015)
    assert frame["assigned"].corr(frame["trained"]) == pytest.approx(0.45, abs=0.015)
