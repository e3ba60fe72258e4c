"""The search for interval ends and regions, against brute force."""

import numpy as np
import pandas as pd
import pytest

from censor_iv.engine.methods.quantile_cs.kernel.search import Search, project
from censor_iv.engine.methods.quantile_cs.kernel.surface import tabulate
from support import warning_codes
from tests.engine.methods.quantile_cs.running import criterion_of, drawn, ends, run, share_of_width

CASES = [("mixed", 0.5, 0.3), ("steep", 0.25, 0.0), ("short", 0.5, 0.1)]


@pytest.mark.parametrize(("design", "q", "tau"), CASES)
def test_the_table_bounds_the_exact_statistic_closely_from_above(design, q, tau):
    criterion = criterion_of(drawn(design), q, tau)
    surface = tabulate([criterion])
    x = np.random.default_rng(0).standard_cauchy((1, 3, 5000)) / 3
    betas = surface.origin[0] + (surface.basis[0] @ x[0]).T
    exact, bound = criterion.statistic(betas) / criterion.critical_value, surface.ratio(x)[0]
    assert (bound >= exact * (1 - 2e-6)).all()
    assert np.mean(bound - exact, where=exact < 1) < 0.005


@pytest.mark.parametrize(("design", "q", "tau"), CASES)
def test_ends_are_accepted_and_no_grid_point_beats_them_by_one_percent(design, q, tau):
    criterion = criterion_of(drawn(design), q, tau)
    surface = tabulate([criterion])
    found = project(surface, Search(3, effort=1, seed=1))
    low, high = found.low[0], found.high[0]
    extremes = surface.origin[0] + found.extremes[0] @ surface.basis[0].T
    assert (criterion.statistic(extremes) <= criterion.critical_value).all()
    np.testing.assert_allclose([extremes.min(axis=0), extremes.max(axis=0)], [low, high])

    width = high - low
    axes = np.linspace(low - 0.15 * width, high + 0.15 * width, 90).T
    grid = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 3)
    accepted = grid[criterion.statistic(grid) <= criterion.critical_value]
    assert ((low - accepted.min(axis=0)) / width).max() < 0.01
    assert ((accepted.max(axis=0) - high) / width).max() < 0.01


def test_five_coefficients_are_within_five_percent_of_a_heavier_search():
    frame = drawn("five", 2000)
    light = ends(run(frame, tau=0.3), set="union")
    heavy = ends(run(frame, tau=0.3, search_effort=4), set="union")
    assert share_of_width(light, heavy) < 0.05


def test_a_wholly_censored_cell_makes_only_its_own_upper_end_infinite():
    frame = drawn()
    frame.loc[frame.d1 == 1, "event"] = 0
    result = run(frame)
    for name in ("union", "outer"):
        assert np.isinf(ends(result, set=name)).tolist() == [[0, 0], [0, 0], [0, 1]]
    assert list(result.tables["intervals"].status) == ["bounded", "bounded", "unbounded"] * 2
    assert {"unbounded_set", "quantile_not_reached", "trend_not_removed"} <= warning_codes(result)
    independence = result.tables["independence"]
    assert independence.estimate.isna().all() and independence.note.str.contains("too few").all()


def test_an_infinite_end_along_no_axis_is_found_and_is_real():
    frame = drawn()
    frame.loc[frame.d1 == 0, "event"] = 0  # the intercept can rise if d1 falls by as much
    far = {"far": {"intercept": 1e9 + 0.5, "x1": 1, "d1": -1e9}}
    result = run(frame, candidates=far)
    assert np.isinf(ends(result, set="union")).tolist() == [[0, 1], [0, 0], [1, 0]]
    assert result.tables["candidates"].accepted.all()


def test_one_censored_level_among_many_is_found():
    frame = drawn(n=1200).drop(columns="d1")
    frame["site"] = np.resize(list("abcde"), len(frame))
    frame.loc[frame.site == "d", "event"] = 0
    table = run(frame, tau=0).tables["intervals"].query("set == 'union'")
    assert list(table.term[table.status == "unbounded"]) == ["site[d]"]


def test_a_curved_trend_gives_an_empty_set_with_its_explanation():
    result = run(drawn("curved", 2000), tau=[0, 0.5], tau_step=0.25, region=["x1", "d1"])
    table = result.tables["intervals"]
    assert (table.status == "empty").all() and table.conf_low.isna().all() and table.note.all()
    assert (result.tables["fit"].smallest_ratio > 1).all()
    assert (result.tables["breakdown"].status == "empty").all()
    assert result.tables["region"].empty
    assert "empty_set" in warning_codes(result)
    assert "jointly rejected" in result.groups[0].findings.summary[0]


@pytest.mark.parametrize("design", ["mixed", "short"])
def test_the_region_matches_a_fine_scan_of_the_third_coefficient(design):
    frame = drawn(design)
    result = run(frame, tau=0.3, region=["d1", "x1"], region_points=21)
    region, criterion = result.tables["region"], criterion_of(frame, 0.5, 0.3)
    intercepts = np.linspace(*ends(result, set="union", term="intercept")[0], 400)
    cells = np.repeat(region[["y", "x"]].to_numpy(), intercepts.size, axis=0)
    statistics = criterion.statistic(np.column_stack([np.resize(intercepts, len(cells)), cells]))
    ratio = statistics.reshape(len(region), -1).min(axis=1) / result.tables["fit"].critical_value[0]
    assert 0.1 < region.accepted.mean() < 0.9
    assert region.accepted[ratio < 0.97].all() and not region.accepted[ratio > 1.05].any()


def test_with_two_coefficients_the_region_is_the_exact_test():
    frame = drawn().drop(columns="d1")
    settings = {"tau": [0, 0.4], "tau_step": 0.2}
    region = run(frame, region=["x1", "intercept"], region_points=9, **settings).tables["region"]
    points = {str(i): {"x1": x, "intercept": y} for i, (x, y) in region[["x", "y"]].iterrows()}
    verdicts = (
        run(frame, candidates=points, **settings).tables["candidates"].query("set == 'union'")
    )
    pd.testing.assert_series_equal(region.accepted, verdicts.accepted)
    assert 0 < region.accepted_if_independent.sum() < region.accepted.sum()
