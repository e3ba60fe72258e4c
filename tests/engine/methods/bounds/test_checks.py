"""Refusals, warnings and degenerate data."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from censor_iv.engine import DataError, EstimationError, SpecError
from censor_iv.engine.methods.bounds.kernel import single_index
from censor_iv.engine.methods.bounds.kernel.overlap import propensities
from censor_iv.specs.loader import load_spec
from support import simulated, warning_codes
from tests.engine.methods.bounds.cases import ALL, rows, run, small_frame, spec_of

FRAME = small_frame(120, 1)
TREATED = FRAME["treated"] == 1


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"copula": {"tau": [0.5, 0.2]}}, "runs backwards"),
        ({"copula": {"tau": [-0.2, 0.2]}}, r"gumbel family, \[0, 0.9\]"),
        ({"tau_ranges": [[0, 0.95]]}, "in tau_ranges, tau = 0.95 is outside"),
        ({"tau_ranges": [0.2, 0.4]}, "a list of ranges"),
        ({"tau_ranges": [[0.4, 0.2]]}, "runs backwards"),
        ({"profiles": {"overall": {"x1": 1, "x3": 0}}}, "names the whole sample"),
        ({"profiles": {"p": {"x1": 1}}}, "no value for x3"),
        ({"profiles": {"p": {"x1": 1, "X3": 0}}}, 'Did you mean "x3"'),
        ({"index": {"x1": 0, "x3": 0}}, "no coefficient differs from 0"),
        ({"index": {"x1": 1}, "index_start": {"x1": 1}}, "needs no start"),
        ({"resamples": 10}, "99"),
    ],
)
def test_a_bad_spec_is_refused(settings, message):
    with pytest.raises(SpecError, match=message):
        load_spec(spec_of(["x1", "x3"], **settings))


def test_too_few_draws_for_the_level_are_refused():
    with pytest.raises(SpecError, match="too few for a level"):
        load_spec(spec_of() | {"inference": {"resamples": 99, "level": 0.999}})


@pytest.mark.parametrize("variant", ["recommended", "paper"])
def test_the_resolved_spec_runs_again(variant):
    from censor_iv.engine import analyze

    first = run(FRAME, ["x3"], variant=variant, profiles={"p": {"x3": True}})
    pd.testing.assert_frame_equal(
        analyze(first.spec, FRAME).tables["effects"], first.tables["effects"]
    )


@pytest.mark.parametrize(
    ("frame", "covariates", "tuning", "message"),
    [
        (FRAME.assign(treated=FRAME["site"]), [], {}, r"3 levels \(a, b, c\)"),
        (FRAME.assign(event=FRAME["event"] * ~TREATED), [], {}, "no event in the 60 rows"),
        (FRAME.assign(years=FRAME["years"] * TREATED), [], {}, "horizon would be 0"),
        (FRAME.assign(x1=FRAME["x1"] * TREATED), ["x1"], {}, 'treated = 0, "x1" is constant'),
        (FRAME.assign(x2=FRAME["x1"] * (1 + TREATED)), ["x1", "x2"], {}, "linear combination"),
        (
            FRAME[~TREATED | (FRAME["site"] != "b")],
            ["site"],
            {},
            "treated = 1 in the cell site = b",
        ),
        (FRAME, ["x3"], {"bandwidth": 1}, "no effect, as no covariate is continuous"),
        (FRAME, ["x1"], {"index_cuts": 4}, "no effect, as the one covariate"),
        (FRAME, ["x1", "site"], {"index": {"x1": 1, "site": 1}}, r"each of: x1, site\[b\]"),
        (FRAME, ["x1", "x3"], {"index": {"x1": 1}}, "no coefficient for x3"),
        (FRAME, ["site"], {"profiles": {"p": {"site": "z"}}}, 'no level "z"'),
        (FRAME, ["x1"], {"profiles": {"p": {"x1": "old"}}}, "no plausible value"),
        (FRAME, ["x1"], {"profiles": {"p": {"x1": "inf"}}}, "no plausible value"),
        (
            FRAME[(FRAME["x3"] == 0) | (FRAME["site"] != "c")],
            ["x3", "site"],
            {"profiles": {"p": {"x3": 1, "site": "c"}}},
            "no row has this combination",
        ),
        (
            FRAME,
            [],
            {"times": range(1, 501), "tau_ranges": [[0, k / 9] for k in range(5)]},
            "limit",
        ),
        (FRAME, [], {"times": range(1, 501), "tau_ranges": [[0, 0.1]], "resamples": 1e5}, "GB"),
    ],
)
def test_unsuitable_data_are_refused(frame, covariates, tuning, message):
    with pytest.raises(DataError, match=message):
        run(frame, covariates, estimator="kernel", **tuning)


def test_an_overflow_stops_the_run_inside_the_range_and_the_grid_beyond_it():
    frame = small_frame(400, 1)
    with pytest.raises(EstimationError, match="overflows"):
        run(frame, copula={"family": "nelsen20", "tau": 0.9})
    result = run(frame, copula={"family": "nelsen20", "tau": 0.3}, tau_step=0.1)
    assert 0.6 <= result.tables["breakdown"]["tau_searched"][0] < 0.9


def test_a_sound_analysis_has_no_warning():
    assert not run(simulated("bounds.paper", 1000)[0], ALL, quantiles=[0.2, 0.5]).warnings


@pytest.mark.parametrize(
    ("code", "frame", "covariates", "settings"),
    [
        ("small_sample", FRAME, [], {}),
        ("small_cells", FRAME, ["x3", "site"], {}),
        ("many_covariates", FRAME[:80], ["x1", "x3", "site"], {}),
        ("extrapolation", FRAME, [], {"horizon": 50}),
        ("extrapolation", FRAME.assign(event=1), [], {"quantiles": [0.99]}),
        ("stranded_mass", FRAME.assign(event=(FRAME["years"] < 2) * 1), [], {"times": [99]}),
        ("tied_times", small_frame(200, 1, tied=True), [], {}),
        ("sparse_profile", FRAME, ["x1"], {"profiles": {"far": {"x1": 3}}}),
        ("poor_overlap", FRAME.assign(x1=FRAME["x1"] + 5 * TREATED), ["x1"], {}),
        ("copula_excludes_independence", FRAME, [], {"copula": {"family": "nelsen12", "tau": 0.5}}),
    ],
)
def test_a_doubtful_analysis_is_flagged(code, frame, covariates, settings):
    assert code in warning_codes(run(frame, covariates, **settings))


def test_poor_overlap_beyond_the_index_is_flagged():
    result = run(simulated("bounds.confounded", 1000, confounding=3)[0], ALL)
    assert any("chance of treatment outside" in each.message for each in result.warnings)


def test_an_index_fit_that_runs_out_of_steps_is_flagged(monkeypatch):
    monkeypatch.setattr(single_index, "_MAX_STEPS", 0)
    assert "index_not_converged" in warning_codes(run(simulated("bounds.paper", 300)[0], ALL))


def test_propensities_match_statsmodels():
    from statsmodels.api import Logit, add_constant

    frame = simulated("bounds.confounded", 500)[0]
    covariates = frame[list(ALL)].to_numpy()
    expected = Logit(frame["treated"], add_constant(covariates)).fit(disp=0).predict()
    assert_allclose(propensities(covariates, np.flatnonzero(frame["treated"])), expected, atol=1e-6)


def test_stranded_mass_is_the_survival_of_cells_whose_follow_up_has_ended():
    cell = {"years": [1, 2], "event": [1, 0], "x3": 0}, {"years": [3, 9], "event": [1, 0], "x3": 1}
    frame = pd.concat(pd.DataFrame(each | {"treated": d}) for each in cell for d in (0, 1))
    found = rows(run(frame, ["x3"], times=[2, 5]), "survival", arm="0")
    assert_allclose(found["stranded_mass"], [0, 0.5 * 0.5])


DEGENERATE = {
    "five rows": FRAME[:5],
    "one row in an arm": FRAME[:3],
    "all tied": FRAME.assign(years=3.0),
    "one event each": FRAME.assign(event=(FRAME.index < 2) * 1),
    "no censoring": FRAME.assign(event=1),
    "nearly all zero": FRAME.assign(years=FRAME["years"] * (FRAME.index % 3 == 0)),
}


@pytest.mark.parametrize("name", DEGENERATE)
@pytest.mark.parametrize("horizon", [None, 1e-6, 100])
def test_degenerate_data_explain_every_empty_value(name, horizon):
    frame = DEGENERATE[name]
    covariates = ["x1", "x3"] if len(frame) > 5 else []
    result, usual = run(frame, covariates, horizon=horizon), run(FRAME[:24])
    for table_name, table in result.tables.items():
        assert list(table) == list(usual.tables[table_name])
        numbers = table.select_dtypes("number")
        assert not np.isinf(numbers).any(axis=None)
        if (empty := numbers.isna().any(axis=1)).any():
            assert (table["note"][empty] != "").all()
    assert "n/a" not in " ".join(result.groups[0].findings.summary)
