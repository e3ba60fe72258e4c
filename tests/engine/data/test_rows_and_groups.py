"""Filters, missing values, groups, and the order of rows."""

import numpy as np
import pandas as pd
import pytest

from censor_iv.engine import DataError
from support import real_data
from tests.engine.data.kit import changed, clean, codes, load, load_only, refusal, sample_of

ARMS = list("abcabcbc") + list("bcbcbcbc")


def kept(frame, **where):
    return sorted(sample_of(load_only(frame, where=where)).rows)


def two_sites(**changes):
    return pd.concat([clean(site=10), clean(site=9)], ignore_index=True).assign(**changes)


def test_filters_are_inclusive_and_combine():
    assert kept(clean(), weeks={"min": 2, "max": "6.5"}) == [1, 4, 6, 7]
    assert kept(clean(), weeks={"max": 4}, arm="none") == [1, 6]
    assert kept(clean(), offer=False, income=[10, "3.3e3"]) == [7, 8]


def test_filter_on_dates_keeps_the_whole_last_day():
    frame = clean(seen=pd.date_range("2020-01-01 18:00", periods=8))
    assert kept(frame, seen={"min": "2020-01-03", "max": "2020-01-04"}) == [3, 4]


def test_filter_is_never_evaluated():
    assert "never holds" in str(refusal(clean(), where={"arm": "__import__('os').getcwd()"}))
    assert 'no column "weeks > 2"' in str(refusal(clean(), where={"weeks > 2": True}))


def test_filter_that_cannot_be_meant_is_refused():
    assert 'Did you mean "course"?' in str(refusal(clean(), where={"arm": ["none", "cuorse"]}))
    assert "none of the 8 rows" in str(refusal(clean(), where={"weeks": {"min": 99}}))
    assert "a number is expected" in str(refusal(clean(), where={"arm": {"min": 1}}))


def test_rows_filtered_out_are_not_judged():
    frame = changed("income", 0, "oops").assign(wave=[1, 2, 2, 2, 2, 2, 2, 2])
    summary = load(frame, where={"income": {"min": 0}, "wave": 2}).summary
    assert (summary.rows_read, summary.rows_used, summary.events) == (8, 7, 4)


def test_rows_that_a_filter_cannot_judge_are_counted():
    (notice,) = load(
        clean(age=[20, None, None, 30, 40, 50, 60, 70]), where={"age": {"min": 0}}
    ).warnings
    assert notice.code == "filter_missing"
    assert '2 rows (2, 3) for a missing value in "age"' in notice.message


def test_dropped_rows_are_counted_by_column():
    frame = changed("arm", 0, None).assign(income=[None, None, *range(6)], unused=None)
    assert "missing: drop" in str(refusal(frame))
    dataset = load(frame, missing="drop")
    assert dataset.summary.rows_used == 6
    (notice,) = dataset.warnings
    assert notice.code == "rows_dropped"
    assert '2 of 8 rows left out for missing values: 1 in "arm", 2 in "income"' in notice.message


def test_nothing_left_to_keep():
    assert "missing in every row" in str(refusal(clean(income=None), missing="drop"))
    frame = clean(income=[None, 1] * 4, offer=[1, None] * 4)
    assert "every row has a missing value" in str(refusal(frame, missing="drop"))


@pytest.mark.parametrize(
    ("changes", "key", "expected"),
    [
        ({"found": 0}, "data.event", "marks no event in 8 rows"),
        ({"arm": "none"}, "data.treatment", '"arm" is constant ("none" in 8 rows)'),
        ({"offer": 1}, "data.instrument", '"offer" is constant'),
        ({"x": 2.5}, "data.covariates.1", '"x" is constant (2.5 in 8 rows)'),
        (
            {"x": 3 - clean()["income"] / 7},
            "data.covariates",
            '"x" is a linear combination of "income"',
        ),
        ({"x": list("abcdefgh")}, "data.covariates", "8 terms for 8 rows"),
    ],
)
def test_sample_that_cannot_be_analysed(changes, key, expected):
    (problem,) = refusal(clean(**{"x": range(8)} | changes), covariates=["income", "x"]).problems
    assert problem.key == key
    assert expected in problem.message


def test_groups_are_sorted_and_equal_their_filtered_samples():
    frame = two_sites(weeks=np.arange(16.0) % 5)
    groups = load(frame, by=["site", "offer"], instrument=None).groups
    assert [tuple(group.key.values()) for group in groups] == [
        (site, offer) for site in ("9", "10") for offer in "01"
    ]
    for group in groups:
        alone = sample_of(load(frame, where=group.key, instrument=None))
        assert group.sample.rows.tolist() == alone.rows.tolist()
        assert (group.rows, group.events) == (alone.n, alone.event.sum())


def test_failed_group_does_not_lose_the_others():
    failed, whole = load(two_sites(found=[1] * 8 + [0] * 8), by="site").groups
    assert isinstance(failed.sample, DataError)
    assert (failed.rows, failed.events, whole.sample.n) == (8, 0, 8)


def test_level_absent_from_a_group_is_dropped():
    dataset = load(two_sites(arm=ARMS), by="site", treatment={"column": "arm", "reference": "c"})
    assert [group.sample.treatment.levels for group in dataset.groups] == [
        ("c", "b"),
        ("c", "a", "b"),
    ]
    assert dataset.groups[0].sample.treatment.code_of("a") is None
    assert dataset.warnings == ()


def test_absent_reference_is_never_replaced_silently():
    named = load(two_sites(arm=ARMS), by="site", treatment={"column": "arm", "reference": "a"})
    assert 'never takes its reference level "a"' in str(named.groups[0].sample)
    (notice,) = load(two_sites(arm=ARMS), by="site").warnings
    assert notice.code == "reference_differs"
    assert notice.message.startswith("In the group site = 9:")


def test_group_column_is_not_a_covariate_within_its_groups():
    dataset = load(two_sites(), by="site", covariates=["site", "income"])
    assert dataset.groups[0].sample.covariate_terms == ("income",)
    assert codes(dataset) == ["covariate_in_by"]


def test_row_order_of_the_file_changes_nothing():
    rng = np.random.default_rng(1)
    frame = pd.DataFrame(rng.integers(0, 3, (300, 5)), columns=clean().columns)
    frame = frame.assign(found=frame["found"] % 2, start=rng.choice([0, np.nan], 300))
    first, second = (
        sample_of(load(rows, treatment=None, covariates=["arm", "income"], treatment_time="start"))
        for rows in (frame, frame.sample(frac=1, random_state=2))
    )
    assert (np.diff(2 * first.time - first.event) >= 0).all()  # events lead at a tie
    for part in ("time", "event", "treatment_time"):
        np.testing.assert_array_equal(getattr(first, part), getattr(second, part))
    np.testing.assert_array_equal(first.instrument.codes, second.instrument.codes)
    np.testing.assert_array_equal(first.covariate_matrix(), second.covariate_matrix())


def test_real_file_agrees_with_pandas():
    path = real_data("illinois.csv")
    keys = {"event": "event", "treatment": "treatment", "instrument": "assigned"}
    sample = sample_of(load(path, **keys, covariates=["age", "ethnicity"]))
    frame = pd.read_csv(path).iloc[sample.rows - 2]
    expected = pd.get_dummies(frame[["age", "ethnicity"]], drop_first=True, dtype=float)
    assert sample.n == 12_101
    np.testing.assert_array_equal(sample.time, frame["weeks"])
    np.testing.assert_array_equal(sample.covariate_matrix(), expected)
