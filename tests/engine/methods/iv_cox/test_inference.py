"""The bootstrap, the check over u_max, and the comparisons."""

import numpy as np
import pandas as pd
import pytest
from lifelines import CoxPHFitter
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.stats import norm

from censor_iv.engine import analyze
from censor_iv.engine.core.resampling import bootstrap_counts, random_stream
from censor_iv.engine.execution.runtime import Runtime
from censor_iv.specs.loader import load_spec
from support import EXAMPLES
from tests.engine.methods.iv_cox.fitting import draw, estimates, fit, rows_of, spec_for


def draws_of(result):
    return result.tables["draws"].pivot(index="resample", columns="term", values="estimate")


@pytest.mark.parametrize(("estimator", "column"), [("naive", "treatment"), ("itt", "instrument")])
def test_the_ordinary_fits_equal_lifelines_on_tied_data(estimator, column):
    frame = draw("mixed").round({"time": 1})
    ours = rows_of(fit(frame), estimator)
    reference = CoxPHFitter().fit(
        frame[["time", "event", column, "x1", "x2", "x3", "x4"]],
        "time",
        "event",
        fit_options={"precision": 1e-12, "r_precision": 1e-16},
    )
    columns = {
        "estimate": "coef",
        "std_error": "se(coef)",
        "hazard_ratio_low": "exp(coef) lower 95%",
    }
    assert_allclose(ours[list(columns)], reference.summary[list(columns.values())], atol=1e-6)
    assert_allclose(ours.p_value, reference.summary.p, rtol=1e-4)


def test_a_draw_is_the_estimate_on_its_resampled_rows():
    frame = draw("no_x", 400).assign(time=lambda f: np.ceil(4 * f.time.clip(upper=1.5)))
    frame = frame.sort_values(["time", "event", "treatment", "instrument"], ascending=[1, 0, 1, 1])
    drawn = draws_of(fit(frame, resamples=3, seed=5)).treatment
    for number, value in drawn.items():
        counts = bootstrap_counts(random_stream(5, "resamples", number - 1), 400).astype(int)
        assert_allclose(value, estimates(frame.iloc[np.repeat(range(400), counts)]), atol=1e-5)


def test_intervals_are_normal_with_the_draws_spread():
    frame = draw("uniform")
    spec = spec_for(frame, resamples=200)
    spec["inference"]["level"] = 0.9
    result = analyze(spec, frame)
    iv = rows_of(result)
    assert_allclose(iv.std_error, draws_of(result).std())
    assert_allclose(iv.conf_high, iv.estimate + norm.ppf(0.95) * iv.std_error)
    assert_allclose(iv.hazard_ratio_low, np.exp(iv.estimate - norm.ppf(0.95) * iv.std_error))
    assert_allclose(iv.p_value, 2 * norm.sf(abs(iv.estimate / iv.std_error)))
    across_samples = np.std([estimates(draw("uniform", seed=seed)) for seed in range(100)], axis=0)
    assert_allclose(iv.std_error, across_samples, rtol=0.25)


def test_no_resamples_give_point_estimates_with_a_note():
    frame = draw("uniform")
    result = fit(frame, u_max_checks="auto")
    iv = rows_of(result)
    assert_allclose(iv.estimate, rows_of(fit(frame, resamples=5)).estimate, rtol=0)
    assert iv[["std_error", "conf_low", "p_value"]].isna().all(axis=None)
    for notes in (iv.note, result.tables["u_max_checks"].note):
        assert notes.str.contains("inference.resamples is 0").all()
    assert "point estimate only" in result.groups[0].findings.summary[0]
    assert result.tables["draws"].empty
    assert list(result.tables["draws"]) == ["resample", "term", "estimate"]


@pytest.mark.parametrize(("design", "variant"), [("three_level", "recommended"), ("beta", "paper")])
def test_threads_change_no_digit(design, variant):
    frame = draw(design)
    spec = spec_for(frame, resamples=60, variant=variant, u_max_checks=[0.5])
    one, three = (analyze(spec, frame, runtime=Runtime(jobs=jobs)) for jobs in (1, 3))
    for name, table in one.tables.items():
        assert_frame_equal(three.tables[name], table, check_exact=True)


def test_only_the_papers_estimate_depends_on_the_seed():
    frame = draw("bernoulli")
    assert (estimates(frame, seed=1) == estimates(frame, seed=2)).all()
    assert (estimates(frame, variant="paper") != estimates(frame, variant="paper", seed=2)).all()


@pytest.mark.parametrize("variant", ["recommended", "paper"])
def test_a_check_equals_a_run_at_that_u_max_on_the_same_resamples(variant):
    frame = draw("two_sided")
    main = fit(frame, resamples=30, variant=variant, u_max_checks=[0.4, 0.9], check_resamples=20)
    alone = fit(frame, resamples=20, variant=variant, u_max=0.4)
    assert list(main.tables["u_max_checks"].u_max) == [0.4, 0.4, 0.9, 0.9]
    check = main.tables["u_max_checks"].query("u_max == 0.4")
    assert_allclose(check[["estimate", "std_error"]], rows_of(alone)[["estimate", "std_error"]])
    assert_allclose(check.change, rows_of(alone).estimate - rows_of(main).estimate)
    assert_allclose(check.change_std_error, (draws_of(alone) - draws_of(main)).std())


def test_the_check_shows_an_effect_that_wears_off():
    """Treatment triples the hazard at first. The earliest estimate has a spread of 0.05."""
    frame = draw("no_x", 40_000, effect=0, censoring_rate=0)
    hastened = np.where(frame.time < 0.6, frame.time / 3, frame.time - 0.4)
    frame["time"] = np.where(frame.treatment == 1, hastened, frame.time)
    checks = fit(frame, resamples=50, u_max_checks="auto").tables["u_max_checks"]
    assert_allclose(checks.estimate[0], np.log(3), atol=0.2)
    assert checks.estimate.iloc[-1] < 0.6
    assert (checks.change_p_value.iloc[:-1] < 0.001).all()


def test_a_check_that_cannot_be_fitted_is_empty_with_its_reason():
    frame = draw("no_x")
    frame.loc[frame.treatment == 1, "time"] += 0.001
    early_refusers = frame.query("instrument == 1 and treatment == 0").index[:60]
    frame.loc[early_refusers, ["time", "event"]] = 0.0, 1  # they use up the lowest ranks
    checks = fit(frame, resamples=5, u_max_checks=[0.02]).tables["u_max_checks"]
    assert np.isnan(checks.estimate[0])
    assert checks.note[0] == "a treatment level without proxy events"


def test_the_example_runs_without_warnings_and_covers_its_truth():
    result = analyze(load_spec(EXAMPLES / "iv_cox.yaml").with_estimator("kernel"))
    findings, effect = result.groups[0].findings, rows_of(result).loc["treatment"]
    assert not result.warnings
    assert effect.conf_low < 0.7 < effect.conf_high
    assert f"{effect.hazard_ratio:.2f} for treatment = 1" in findings.summary[0]
    assert [each.name for each in findings.figures] == [
        "hazard_ratios",
        "quantiles",
        "u_max_checks",
    ]
    again = analyze(result.spec, pd.read_csv(EXAMPLES / "../../sample_data/iv_cox.csv"))
    assert_frame_equal(again.tables["coefficients"], result.tables["coefficients"])
